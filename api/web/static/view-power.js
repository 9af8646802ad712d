// Received power at both ends, against what the receivers can take.

import { read } from "./api.js";
import { box, chart, line, scale, text, ticks, yAxis } from "./chart.js";
import { h } from "./dom.js";
import { errorRatio, fixed, short, signed } from "./format.js";
import { choose, chosenOnu, chosenPort, portOnus, state } from "./store.js";
import { card, legend, readings } from "./widgets.js";

const [LEFT, TOP, BOTTOM, MOST_NAMED] = [44, 22, 390, 16];

function plot(label, width, key, link, levelling) {
  const [onus, chosen] = [portOnus(), chosenOnu()];
  const atFullPower = (onu) => onu[key] + (levelling ? levelling.step_db * (onu.power_mode ?? 0) : 0);
  const levels = onus.filter((onu) => onu[key] !== null).flatMap((onu) => [onu[key], atFullPower(onu)]);
  const low = Math.max(link.sensitivity_dbm - 20, Math.min(link.sensitivity_dbm - 4, Math.min(...levels) - 2));
  const y = scale(low, Math.max(link.overload_dbm + 4, Math.max(...levels) + 3), BOTTOM, TOP);
  const right = width - 4;
  const x = scale(-0.5, onus.length - 0.5, LEFT + 6, right - 6);
  const room = x(1) - x(0);
  const limit = (kind, dbm, name, above) =>
    dbm != null && [
      line(kind, LEFT, y(dbm), right, y(dbm)),
      text(`${kind} end haloed`, right - 6, y(dbm) + (above ? -10 : 11), `${name} ${fixed(dbm)}`),
    ];
  const point = (onu) => {
    const [at, dbm, own] = [x(onus.indexOf(onu)), onu[key], onu === chosen];
    const level = dbm === null ? BOTTOM : y.within(dbm);
    const radius = Math.max(2.2, Math.min(6, room / 2.6)) + (own ? (room < 8 ? 4 : 1.5) : 0);
    const reach = own ? Math.min(26, Math.max(3, room / 2)) : room / 2;
    const outside = dbm === null || dbm < link.sensitivity_dbm || dbm > link.overload_dbm;
    const turnedDown = dbm !== null && atFullPower(onu) > dbm;
    return h(
      "g.level",
      {
        key: onu.drop,
        class: [outside && "outside", own && "own"],
        onclick: () => choose({ port: onu.port, drop: onu.drop }),
      },
      h("title", `${onu.serial}: ${dbm === null ? "no light" : `${fixed(dbm)} dBm`}`),
      box("target", at - reach, TOP, at + reach, BOTTOM),
      turnedDown && [
        line("lowered", at, y(atFullPower(onu)), at, level),
        h("circle.ghost", { cx: at, cy: y(atFullPower(onu)), r: radius * 0.75 }),
      ],
      outside
        ? h("path.cross", { d: `M${at - 5} ${level - 5}l10 10m0-10l-10 10` })
        : h("circle.dot", { cx: at, cy: level, r: radius }),
      (room > 44 || own) &&
        text(
          `${own ? "strong" : ""} middle haloed`,
          Math.max(LEFT + 20, Math.min(right - 20, at)),
          level + (level > BOTTOM - 24 ? -16 : 18),
          dbm === null ? "dark" : fixed(dbm),
        ),
      (onus.length <= MOST_NAMED || own) &&
        text(
          `tick mono middle ${own ? "strong" : ""}`,
          Math.min(at, right - (onus.length > MOST_NAMED ? 40 : 0)),
          BOTTOM + 16,
          room > 96 || onus.length > MOST_NAMED ? onu.serial : onu.serial.slice(room > 36 ? -4 : -2),
        ),
    );
  };
  return chart(
    label,
    width,
    BOTTOM + 28,
    {},
    box("forbidden", LEFT, TOP, right, y(link.overload_dbm)),
    box("forbidden", LEFT, y(link.sensitivity_dbm), right, BOTTOM),
    levelling &&
      box("wanted", LEFT, y.within(levelling.high_dbm ?? link.overload_dbm), right, y.within(levelling.low_dbm)),
    yAxis(y, LEFT, right, ticks(y.from, y.to, 8), short),
    text("tick end", LEFT - 8, 6, "dBm"),
    h(
      "g",
      limit("limit", link.overload_dbm, "Overload", true),
      limit("limit", link.sensitivity_dbm, "Sensitivity", false),
    ),
    h(
      "g",
      limit("threshold", levelling?.high_dbm, "High threshold", false),
      limit("threshold", levelling?.low_dbm, "Low threshold", true),
    ),
    h("g", onus.toSorted((a, b) => (a === chosen) - (b === chosen)).map(point)),
  );
}

const budget = (launch, received, link) =>
  readings([
    ["Launch", signed(launch), "dBm"],
    ["Loss", fixed(received === null ? null : launch - received), "dB"],
    ["Penalty", fixed(link.penalty_db), "dB"],
    ["Margin", signed(link.margin_db), "dB"],
    ["Raw bit errors", errorRatio(link.error_ratio)],
  ]);

function draw({ up, down }) {
  const [port, onu] = [chosenPort(), chosenOnu()];
  const abreast = state.width >= 860;
  const width = (abreast ? (state.width - 12) / 2 : state.width) - 34;
  return h(
    "div.stack",
    h(
      "div.pair",
      { class: abreast && "abreast" },
      card(
        "Upstream, at the OLT",
        "One receiver must read every ONU’s bursts.",
        plot("Power of each ONU at the OLT", width, "olt_rx_dbm", up, port.levelling),
        budget(onu.tx_dbm, onu.olt_rx_dbm, up),
      ),
      card(
        "Downstream, at each ONU",
        "One laser feeds every path.",
        plot("Power at each ONU", width, "onu_rx_dbm", down, null),
        budget(port.launch_dbm, onu.onu_rx_dbm, down),
      ),
    ),
    legend(
      ["dot", "Received power"],
      port.levelling && ["ghost", "About where it would be in mode 0"],
      ["lost", "Out of range"],
      ["none", `The limits and sums are those of ${onu.serial}.`],
    ),
  );
}

export default { title: "Power", needsOnu: true, load: () => read("optics", { onu: chosenOnu().serial }), draw };
