// Why ranged bursts line up: each ONU's round trip and its delay add up to the same time.

import { box, chart, line, scale, text, ticks, xAxis } from "./chart.js";
import { h } from "./dom.js";
import { duration, fixed, short } from "./format.js";
import { chooseSerial, chosenOnu, state } from "./store.js";
import { card, legend } from "./widgets.js";

const [LEFT, TOP, MOST_NAMED] = [186, 20, 12];

export function equalization({ equalised_s: total, delays }) {
  if (!delays.length) return null;
  const width = state.width - 34;
  const lane = Math.min(24, (MOST_NAMED * 18) / delays.length);
  const named = delays.length <= MOST_NAMED;
  const bottom = TOP + lane * delays.length;
  const x = scale(0, total, LEFT, width - 24);
  const row = ({ onu, km, delay_s }, index) => {
    const [top, middle, own] = [TOP + lane * index, TOP + lane * (index + 0.5), onu === chosenOnu()?.serial];
    const [upper, lower, arrives] = [top + (named ? 2 : 0), top + lane - Math.min(2, lane / 5), x(total - delay_s)];
    return h(
      "g.delay",
      { key: onu, class: own && "own", onclick: () => chooseSerial(onu) },
      h("title", `${onu}: round trip ${duration(total - delay_s, 5)}, delay ${duration(delay_s, 5)}`),
      box("trip", x(0), upper, arrives, lower),
      box("wait", arrives, upper, x(total), lower),
      (named || own) && [
        text(`mono ${own ? "strong" : ""}`, 0, middle, onu),
        text("tick end", LEFT - 10, middle, `${fixed(km, 2)} km`),
      ],
      named && text("on-fill end", arrives - 6, middle, duration(total - delay_s, 4)),
      named && x(total) - arrives > 60 && text("", arrives + 6, middle, duration(delay_s, 4)),
    );
  };
  return card(
    "Before and after ranging",
    "The solid bar is an ONU’s round trip. The OLT makes nearer ONUs wait longer (the pale bar), so that all seem equally far away.",
    chart(
      "Round trip and equalization delay of each ONU",
      width,
      bottom + 26,
      {},
      xAxis(x, TOP, bottom, ticks(0, total, width / 120), (value) => `${short(value * 1e6)} µs`),
      h("g", delays.toSorted((a, b) => b.delay_s - a.delay_s).map(row)),
      line("measure", x(total), TOP - 6, x(total), bottom),
      text("strong end", x(total), 7, `All arrive after ${duration(total, 4)}`),
    ),
    legend(["data", "Fibre, both ways, and response time"], ["preamble", "Equalization delay"]),
  );
}
