// Numbers and events as people read them.

const NONE = "–";

export const fixed = (value, digits = 1) =>
  value == null
    ? NONE
    : value
        .toFixed(digits)
        .replace(/^-(?=[0.]+$)/, "")
        .replace("-", "−");
export const signed = (value, digits = 1) => (value >= 0.5 * 10 ** -digits ? "+" : "") + fixed(value, digits);
export const short = (value) => String(Number(value.toPrecision(6))).replace("-", "−");
export const whole = (value) => (value == null ? NONE : Math.round(value).toLocaleString("en"));
export const hex = (value, digits) => value.toString(16).padStart(digits, "0");
export const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const words = (key) => key.replaceAll("_", " ");

const ACRONYMS =
  /\b(onu|olt|id|crc|mic|fec|gem|atm|mib|tci|pon|uni|ani|mac|vlan|tp|td|arc|gal|ctp|ip|tpid|mse|amcc|omcc|omci|ploam|dscp|hec|odn|bip|sfc)\b/g;

export const fieldName = (key) => words(key).replace(ACRONYMS, (word) => word.toUpperCase());
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Seconds to the microsecond, with the digits in threes. */
export const clock = (seconds) => seconds.toFixed(6).replace(/(\.\d{3})/, "$1\u2009");

export function duration(seconds, digits = 3) {
  const size = Math.abs(seconds);
  const [scale, unit] =
    size >= 1 || !size ? [1, "s"] : size >= 1e-3 ? [1e3, "ms"] : size >= 1e-6 ? [1e6, "µs"] : [1e9, "ns"];
  return `${short(Number((seconds * scale).toPrecision(digits)))} ${unit}`;
}

export function errorRatio(ratio) {
  if (ratio == null) return NONE;
  if (ratio < 1e-15) return "under 10⁻¹⁵";
  const [mantissa, exponent] = ratio.toExponential(1).split("e-");
  return `${mantissa} × 10⁻${[...exponent].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("")}`;
}

export const STANDARDS = {
  "g-pon": "G-PON",
  "xg-pon": "XG-PON",
  "xgs-pon": "XGS-PON",
  "ng-pon2": "NG-PON2",
  "ptp-wdm": "PtP WDM",
};

const plain = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));
const isInstance = (key, value) => key.endsWith("instance") && Number.isInteger(value);
const pairs = (fields) =>
  Object.entries(fields)
    .map(([key, value]) => `${words(key)} ${isInstance(key, value) ? `0x${hex(value, 4)}` : plain(value)}`)
    .join(", ");

export function describeAction({ do: name, onu, ...fields }, withOnu = true) {
  const rest = pairs(fields);
  return [words(name), withOnu && onu, rest && `(${rest})`].filter(Boolean).join(" ");
}

const SENTENCES = {
  state: (e) => `${e.from} → ${e.substate ?? e.to}: ${e.cause}`,
  substate: (e) => `${e.from} → ${e.to}: ${e.cause}`,
  alarm: (e) => `${e.name} ${e.raised ? "raised" : "cleared"}`,
  action: (e) => describeAction(e.action, false),
  refused: (e) => `${words(e.do)} was refused: ${e.cause}`,
  collision: (e) => (e.serials.length ? `collision of ${e.serials.join(", ")}` : "collision"),
  discarded: (e) => `discarded ${e.layer}: ${e.cause}`,
  discovered: (e) => (e.admitted ? "discovered" : "discovered, but not admitted"),
  ranged: (e) => `ranged at ${fixed(e.distance_km, 3)} km, delay ${whole(e.eqd_bits)} bits`,
  in_service: () => "in service",
  out_of_service: () => "out of service",
  deactivated: (e) => `deactivated: it ${e.reason}`,
  disabled: (e) => (e.disabled ? "emergency stop ordered" : "emergency stop lifted"),
  power_mode: (e) => `power mode ${e.from} → ${e.to}, ${signed(e.tx_dbm)} dBm (${e.cause})`,
  power_state: (e) => `${e.saving ? "begins" : "ends"} power saving (${e.mode}): ${e.cause}`,
  switchover: (e) => `switch-over to the ${e.to} feeder: ${e.cause}`,
  shifted: (e) => `shows a feeder ${signed(e.shift_km, 3)} km longer; ${plural(e.onus, "delay")} shifted`,
  authenticated: (e) => (e.accepted ? "passed mutual authentication" : e.reason),
  tuned: (e) => `tuned ${e.from} → ${e.to}, away for ${duration(e.outage_s)}`,
  dithered: (e) => `dither finds ${signed(e.offset_ghz)} GHz`,
  excursion: (e) => `laser ${e.outside ? "outside" : "back within"} the MSE, at ${signed(e.offset_ghz)} GHz`,
  mib_uploaded: (e) => `MIB uploaded: ${plural(e.instances, "instance")}`,
  service: (e) => [`${e.vlan ? `VLAN ${e.vlan}` : "Untagged service"} is ${e.state}`, ...e.problems].join("; "),
  expectation: (e) =>
    e.passed ? (e.caption ?? `as expected${e.checked ? `: ${e.checked}` : ""}`) : `not as expected: ${e.failure}`,
  port: (e) => `port turned ${e.enabled ? "on" : "off"}`,
  channel: (e) => `channel ${e.channel} is ${e.state}`,
  link: (e) => `${plural(e.onus, "ONU")} ${e.attached ? "attached" : "detached"}`,
};

export function describe(entry) {
  const { t, n, port, onu, side, event, passage, ...fields } = entry;
  try {
    return SENTENCES[event](entry);
  } catch {
    // An ONU played by another program may send any event, with any fields.
    return [words(String(event)), pairs(fields)].filter(Boolean).join(": ");
  }
}

const TROUBLE = new Set(["collision", "discarded", "refused", "deactivated", "crosstalk", "rogue_isolated"]);

export const isTrouble = (e) => TROUBLE.has(e.event) || e.raised === true || e.outside === true || e.passed === false;
