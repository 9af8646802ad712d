// Received power at both ends, against what the receivers can take.

import { read } from "./api.js";
import { box, chart, line, scale, text, ticks, viewHeight, yAxis } from "./chart.js";
import { h } from "./dom.js";
import { capital, errorRatio, fixed, short, signed } from "./format.js";
import { icon } from "./icons.js";
import { choose, chosenOnu, chosenPort, portOnus, state } from "./store.js";
import { card, legend, readings } from "./widgets.js";

const [LEFT, TOP, MOST_NAMED] = [30, 18, 16];
/** The limits are named in a margin of their own, where no ONU's figure can print over them. */
const MARGIN = 68;
const AROUND_PLOT = 236;

function plot(label, width, bottom, key, link, levelling) {
  const [onus, chosen] = [portOnus(), chosenOnu()];
  const atFullPower = (onu) => onu[key] + (levelling ? levelling.step_db * (onu.power_mode ?? 0) : 0);
  const levels = onus.filter((onu) => onu[key] !== null).flatMap((onu) => [onu[key], atFullPower(onu)]);
  const low = Math.max(link.sensitivity_dbm - 20, Math.min(link.sensitivity_dbm - 4, Math.min(...levels) - 2));
  const y = scale(low, Math.max(link.overload_dbm + 4, Math.max(...levels) + 3), bottom, TOP);
  const right = width - MARGIN;
  const x = scale(-0.5, onus.length - 0.5, LEFT + 6, right - 6);
  const room = x(1) - x(0);
  const named = onus.length <= MOST_NAMED && room > 17;
  const limits = [
    ["limit", link.overload_dbm, "Overload"],
    ["threshold", levelling?.high_dbm, "High"],
    ["threshold", levelling?.low_dbm, "Low"],
    ["limit", link.sensitivity_dbm, "Sensitivity"],
  ]
    .filter(([, dbm]) => dbm != null)
    .sort((a, b) => b[1] - a[1]);
  let free = 0;
  const limit = ([kind, dbm, name]) => {
    const rows = kind === "limit" ? [name, fixed(dbm)] : [`${name} ${fixed(dbm)}`, "threshold"];
    const top = Math.max(free, y.within(dbm) - 6);
    free = top + 26;
    return h(
      "g.named-limit",
      line(kind, LEFT, y.within(dbm), right + 3, y.within(dbm)),
      rows.map((words, index) => text(kind, right + 6, top + 12 * index, words)),
    );
  };
  const point = (onu) => {
    const [at, dbm, own] = [x(onus.indexOf(onu)), onu[key], onu === chosen];
    const level = dbm === null ? bottom : y.within(dbm);
    const radius = Math.max(2.2, Math.min(6, room / 2.6)) + (own ? (room < 8 ? 4 : 1.5) : 0);
    const reach = own ? Math.min(26, Math.max(3, room / 2)) : room / 2;
    const fails = onu.out_of_budget?.startsWith(key === "olt_rx_dbm" ? "up" : "down");
    const outside = dbm === null || dbm < link.sensitivity_dbm || dbm > link.overload_dbm || fails;
    const turnedDown = dbm !== null && atFullPower(onu) > dbm;
    return h(
      "g.level",
      {
        key: onu.drop,
        class: [outside && "outside", own && "own"],
        onclick: () => choose({ port: onu.port, drop: onu.drop }),
      },
      h("title", `${onu.serial}: ${dbm === null ? "no light" : `${fixed(dbm)} dBm`}`),
      box("target", at - reach, TOP, at + reach, bottom),
      turnedDown && [
        line("lowered", at, y(atFullPower(onu)), at, level),
        h("circle.ghost", { cx: at, cy: y(atFullPower(onu)), r: radius * 0.75 }),
      ],
      outside
        ? h("path.cross", { d: `M${at - 5} ${level - 5}l10 10m0-10l-10 10` })
        : h("circle.dot", { cx: at, cy: level, r: radius }),
      (room > 36 || own) &&
        text(
          `${own ? "strong" : ""} middle haloed`,
          Math.max(LEFT + 20, Math.min(right - 20, at)),
          level + (level > bottom - 24 ? -16 : 18),
          dbm === null ? "dark" : fixed(dbm),
        ),
      (named || own) &&
        text(
          `tick mono middle ${own ? "strong" : ""}`,
          named ? at : Math.max(at, 46),
          bottom + 16,
          room > 96 || !named ? onu.serial : onu.serial.slice(room > 36 ? -4 : -2),
        ),
    );
  };
  return chart(
    label,
    width,
    bottom + 28,
    {},
    box("forbidden", LEFT, TOP, right, y(link.overload_dbm)),
    box("forbidden", LEFT, y(link.sensitivity_dbm), right, bottom),
    levelling &&
      box("wanted", LEFT, y.within(levelling.high_dbm ?? link.overload_dbm), right, y.within(levelling.low_dbm)),
    yAxis(y, LEFT, right, ticks(y.from, y.to, 8), short),
    text("tick", 0, 4, "dBm"),
    h("g", limits.map(limit)),
    h("g", onus.toSorted((a, b) => (a === chosen) - (b === chosen)).map(point)),
  );
}

const margin = (db) => h("span", { class: db < 0 && "trouble" }, signed(db, 2));

const budget = (launch, received, link) =>
  readings([
    ["Launch", signed(launch), "dBm"],
    ["Loss", fixed(received === null ? null : launch - received), "dB"],
    ["Penalty", fixed(link.penalty_db, 2), "dB"],
    ["Margin to sensitivity", margin(link.margin_db), "dB"],
    ["Margin to overload", margin(link.headroom_db), "dB"],
    ["Bit error ratio before FEC", errorRatio(link.error_ratio)],
  ]);

function draw({ up, down, amcc_penalty_db }) {
  const [port, onu] = [chosenPort(), chosenOnu()];
  const width = (state.width - 12) / 2 - 26;
  const height = Math.max(170, Math.min(480, viewHeight() - AROUND_PLOT + (onu.out_of_budget ? 0 : 30)));
  return h(
    "div.stack.power",
    onu.out_of_budget &&
      h("p.warning", icon("warning"), `${capital(onu.out_of_budget)}. ${onu.serial} fails its link budget.`),
    h(
      "div.pair",
      card(
        "Upstream, at the OLT",
        null,
        budget(onu.tx_dbm, onu.olt_rx_dbm, up),
        plot("Power of each ONU at the OLT", width, height, "olt_rx_dbm", up, port.levelling),
      ),
      card(
        "Downstream, at each ONU",
        null,
        budget(port.launch_dbm, onu.onu_rx_dbm, down),
        plot("Power at each ONU", width, height, "onu_rx_dbm", down, null),
      ),
    ),
    legend(
      ["dot", "Received power"],
      port.levelling && ["ghost", "At full power (mode 0)"],
      ["lost", "Out of range"],
      amcc_penalty_db !== null && ["none", `The AMCC causes ${fixed(amcc_penalty_db, 2)} dB of each penalty.`],
      ["none", `The figures are those of ${onu.serial}. The margin to sensitivity is what is left after the penalty.`],
    ),
  );
}

export default { title: "Power", needsOnu: true, load: () => read("optics", { onu: chosenOnu().serial }), draw };
