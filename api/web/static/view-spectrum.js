// Wavelengths: the OLT's filters with each laser among them, one laser's path, and the bands of all ports.

import { read } from "./api.js";
import { box, chart, line, polyline, scale, text, ticks, xAxis, yAxis } from "./chart.js";
import { h } from "./dom.js";
import { STANDARDS, clock, fixed, plural, short, signed } from "./format.js";
import { choose, chosenOnu, chosenPort, livePort, portOnus, state } from "./store.js";
import { card, legend } from "./widgets.js";

const LEFT = 52;
const MOST_CHANNELS = 8;
const LIGHT_NM_GHZ = 299792458;

const homeOf = (onu, plan) => plan.up_ghz[(onu.channel ?? 1) - 1];
const isStray = (onu, plan) =>
  onu.tx_offset_ghz !== null && Math.abs(onu.tx_offset_ghz) + onu.laser_width_ghz / 2 > plan.mse_ghz;

function filters(width, plan, chosen) {
  const first = Math.max(0, Math.min((chosen.channel ?? 1) - MOST_CHANNELS / 2, plan.up_ghz.length - MOST_CHANNELS));
  const channels = plan.up_ghz
    .map((ghz, index) => ({ ghz, number: index + 1, ...livePort().channels?.[index] }))
    .slice(first, first + MOST_CHANNELS);
  const edges = [channels[0].ghz + 0.82 * plan.spacing_ghz, channels.at(-1).ghz - 0.82 * plan.spacing_ghz];
  const near = (onu) => onu === chosen || channels.some((one) => one.number === onu.channel);
  const lasers = portOnus()
    .filter((onu) => onu.tx_ghz && near(onu))
    .sort((a, b) => (a === chosen) - (b === chosen));
  const reach = [...edges, ...lasers.flatMap((onu) => [onu.tx_ghz + 25, onu.tx_ghz - 25])];
  const [top, bottom] = [46, 232];
  const x = scale(Math.min(...reach), Math.max(...reach), LEFT, width - 10);
  const y = scale(-27, 2, bottom, top);
  const channel = ({ ghz, number, state: condition = "working", onus }) => {
    const curve = plan.filter.filter(([, db]) => db < 27).map(([offset, db]) => [x.within(ghz + offset), y(-db)]);
    return h(
      "g.channel",
      { key: number, class: condition !== "working" && "out" },
      box(condition === "working" ? "wanted" : "forbidden", x(ghz - plan.mse_ghz), top, x(ghz + plan.mse_ghz), bottom),
      [-1, 1].map((side) => line("threshold", x(ghz + side * plan.mse_ghz), top, x(ghz + side * plan.mse_ghz), bottom)),
      polyline("filter", curve),
      text("strong middle", x(ghz), 10, `Channel ${number}`),
      text(
        `${condition === "working" ? "tick" : "limit"} middle`,
        x(ghz),
        28,
        condition === "working" && onus !== undefined ? plural(onus, "ONU") : condition,
      ),
      text("tick middle", x(ghz), bottom + 14, `${fixed(ghz / 1000, 2)} THz`),
      text("tick middle", x(ghz), bottom + 29, `${fixed(LIGHT_NM_GHZ / ghz, 2)} nm`),
    );
  };
  const laser = (onu) => {
    const [half, own, peak] = [x(onu.laser_width_ghz / 2) - x(0), onu === chosen, y(-5) - bottom];
    return h(
      "g.laser",
      {
        key: onu.drop,
        class: [own && "own", isStray(onu, plan) && "stray"],
        style: { transform: `translate(${x(onu.tx_ghz)}px, ${bottom}px)` },
        onclick: () => choose({ port: onu.port, drop: onu.drop }),
      },
      h("title", `${onu.serial}: ${signed(onu.tx_offset_ghz)} GHz`),
      h("path", { d: `M${-half} 0Q0 ${2 * peak * (own ? 1 : 0.8)} ${half} 0z` }),
      own &&
        text(
          "strong middle haloed",
          0,
          peak - 10,
          onu.tx_offset_ghz === null ? "tuning" : `${signed(onu.tx_offset_ghz)} GHz`,
        ),
      isStray(onu, plan) && h("path.cross", { d: "M-5 -24l10 10m0-10l-10 10" }),
    );
  };
  return card(
    "Upstream filters and lasers",
    `A laser’s whole spectrum must stay within the maximum spectral excursion (MSE), ±${short(plan.mse_ghz)} GHz, or it leaks into the next channel.`,
    chart(
      "The channels’ filters, and where each laser is",
      width,
      bottom + 38,
      {},
      yAxis(y, LEFT, x.end, [0, -10, -20], (db) => `${short(db)} dB`),
      h("g", channels.map(channel)),
      h("g", lasers.map(laser)),
    ),
    legend(
      ["filter", "Filter"],
      ["wanted", "MSE"],
      ["own", chosen.serial],
      ["data", "Other lasers"],
      ["lost", "Outside the MSE"],
    ),
  );
}

function laserPath(width, plan, onu, settings) {
  if (!settings.length || !onu.tx_ghz) return null;
  const home = homeOf(onu, plan);
  const offsets = [...settings.map(({ ghz }) => ghz - home), onu.tx_ghz - home];
  const [top, bottom, allowed] = [12, 150, Math.max(0, plan.mse_ghz - onu.laser_width_ghz / 2)];
  const x = scale(0, offsets.length - 1, LEFT + 14, width - 30);
  // Linear near the centre and logarithmic beyond, so that a dither shows beside a jump of several channels.
  const [lowest, highest] = [Math.min(-2 * allowed, -5, ...offsets), Math.max(2 * allowed, 5, ...offsets)];
  const squeeze = (ghz) => Math.asinh(ghz / 4);
  const squeezed = scale(squeeze(lowest), squeeze(highest), bottom - 6, top);
  const y = (ghz) => squeezed(squeeze(ghz));
  const marks = [-1000, -100, -20, -5, 0, 5, 20, 100, 1000].filter((ghz) => ghz >= lowest && ghz <= highest);
  const every = Math.ceil(offsets.length / (width / 110));
  const when = (index) => (index === settings.length ? "now" : `${clock(settings[index].t)} s`);
  const labelled = offsets.map((_, index) => index).filter((index) => (settings.length - index) % every === 0);
  return card(
    "The chosen laser, step by step",
    `Each new frequency at which it sent a burst, in GHz from the centre of channel ${onu.channel ?? 1}. Steps are evenly spaced, and the scale is logarithmic.`,
    chart(
      "The laser’s offset at each step",
      width,
      bottom + 24,
      {},
      box("wanted", LEFT, y(allowed), width - 10, y(-allowed)),
      yAxis(y, LEFT, width - 10, marks, (ghz) => signed(ghz, 0)),
      xAxis(x, top, bottom, labelled, when),
      polyline(
        "path",
        offsets.map((ghz, index) => [x(index), y(ghz)]),
      ),
      h(
        "g",
        offsets.map((ghz, index) =>
          h("circle.dot", { cx: x(index), cy: y(ghz), r: 3.5 }, h("title", `${when(index)}: ${signed(ghz)} GHz`)),
        ),
      ),
    ),
  );
}

function bands(width) {
  const kinds = [...new Map(state.network.ports.map((port) => [port.standard, port])).values()];
  const x = scale(1240, 1650, 84, width - 16);
  const bottom = 8 + 42 * kinds.length;
  const row = (port, index) => {
    const middle = 29 + 42 * index;
    const mark = (way, label, side) => {
      const spread = port.plan?.[`${way}_ghz`].map((ghz) => LIGHT_NM_GHZ / ghz) ?? [port[way].wavelength_nm];
      const [from, to] = [x(Math.min(...spread)) - 2.5, x(Math.max(...spread)) + 2.5];
      const nm = [...new Set([Math.min(...spread), Math.max(...spread)].map(Math.round))].join("–");
      return [
        box(`band-${way}`, from, middle - 13, to, middle + 13, { rx: 2 }),
        text(`haloed ${side < 0 ? "end" : ""}`, side < 0 ? from - 6 : to + 6, middle, `${label} ${nm}`),
      ];
    };
    const upFirst = port.up.wavelength_nm < port.down.wavelength_nm;
    const own = port.standard === chosenPort().standard;
    return [
      text(own ? "strong" : "", 0, middle, STANDARDS[port.standard]),
      mark("up", "↑ up", port.plan && upFirst ? -1 : 1),
      mark("down", "↓ down", port.plan && upFirst ? 1 : -1),
    ];
  };
  return card(
    "Wavelengths in this network",
    "Each standard has its own pair, so the two directions, and several standards, can share one fibre.",
    chart(
      "Wavelengths of each standard",
      width,
      bottom + 24,
      {},
      xAxis(x, 8, bottom, ticks(1250, 1625, width / 110), (nm) => `${nm} nm`),
      h("g", kinds.map(row)),
    ),
  );
}

function draw({ laser }) {
  const [{ plan }, onu, width] = [chosenPort(), chosenOnu(), state.width - 34];
  return h(
    "div.stack",
    plan && [filters(width, plan, onu), laserPath(width, plan, onu, laser)],
    bands(width),
    !plan &&
      h(
        "p.hint",
        "This port’s lasers are fixed. On an NG-PON2 or PtP WDM port, this view also shows the filters, and each laser as it tunes.",
      ),
  );
}

export default { title: "Spectrum", needsOnu: true, load: () => read("optics", { onu: chosenOnu().serial }), draw };
