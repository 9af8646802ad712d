// One upstream frame, with the grants of its BWmap and the buffer reports that answer them.

import { box, chart, line, scale, text, ticks, xAxis } from "./chart.js";
import { h } from "./dom.js";
import { fixed, plural, short, whole } from "./format.js";
import { chooseSerial, chosenOnu, state } from "./store.js";
import { empty, legend } from "./widgets.js";

const [TOP, BOTTOM] = [4, 48];
const HEADINGS = ["ONU", "Alloc-ID", "Start, µs", "Size, bytes", "Granted, Mbit/s", "Report (DBRu), bytes"];

const sum = (items, key) => items.reduce((total, item) => total + item[key], 0);

/** Its guard time and preamble, and then a part for each grant. */
function burstMark(burst, x) {
  const size = sum(burst.grants, "payload_bytes");
  const within = scale(0, size, x(burst.start), x(burst.end));
  let before = 0;
  const part = ({ alloc_id, payload_bytes }) => {
    const [left, right] = [within(before), within((before += payload_bytes))];
    const middle = (left + right) / 2;
    return [
      box("data", left, TOP, right, BOTTOM),
      right - left > 34 && text("on-fill middle", middle, TOP + 30, alloc_id),
      right - left > 34 && text("on-fill mono middle", middle, TOP + 14, burst.onu.slice(right - left > 96 ? 0 : -4)),
      right - left > 3 && line("parting", left, TOP, left, BOTTOM),
    ];
  };
  return h(
    "g.burst",
    { class: burst.onu === chosenOnu()?.serial && "own", onclick: () => chooseSerial(burst.onu) },
    h("title", `${burst.onu}: ${plural(size, "byte")}${burst.fec ? ", and FEC parity" : ""}`),
    box("preamble", x(burst.begin), TOP, x(burst.start), BOTTOM),
    burst.grants.map(part),
  );
}

function bwmap(bursts) {
  const row = (burst) => (grant, index) =>
    h(
      "tr",
      { key: grant.alloc_id, class: burst.onu === chosenOnu()?.serial && "own" },
      h("th.serial", { scope: "row" }, burst.onu),
      h("td", grant.alloc_id),
      h("td", index ? "same burst" : fixed(burst.start * 1e6, 2)),
      h("td", whole(grant.payload_bytes)),
      h("td", fixed(grant.granted_mbps)),
      h("td", whole(grant.reported_bytes)),
    );
  return h(
    "table.bwmap",
    h("caption", "The OLT’s grants (the BWmap), and the queue that each burst reports"),
    h(
      "thead",
      h(
        "tr",
        HEADINGS.map((heading) => h("th", { scope: "col" }, heading)),
      ),
    ),
    h(
      "tbody",
      bursts.map((burst) => burst.grants.map(row(burst))),
    ),
  );
}

function channelFrame({ channel, bursts, scale: shrunk, left_out }, frame_s) {
  const width = state.width - 34;
  const x = scale(0, frame_s, 14, width - 20);
  const taken = `${whole((100 * bursts.at(-1).end) / frame_s)}% of the frame is granted`;
  return h(
    "div.one-frame",
    { key: channel },
    h("h3", channel ? `Channel ${channel}: ${taken}` : taken),
    chart(
      `${plural(bursts.length, "burst")} in one frame`,
      width,
      BOTTOM + 24,
      {},
      box("allowed", x.start, TOP, x.end, BOTTOM),
      xAxis(x, TOP, BOTTOM, ticks(0, frame_s, 5).concat(frame_s), (time) => `${short(time * 1e6)} µs`),
      h(
        "g",
        bursts.map((burst) => burstMark(burst, x)),
      ),
    ),
    legend(
      ["data", "Grant, with its ONU and Alloc-ID"],
      ["own", "The chosen ONU’s"],
      ["preamble", "Guard time and preamble"],
      ["allowed", "Free"],
    ),
    bwmap(bursts),
    shrunk < 0.995 &&
      h("p.hint", `Each grant is ${fixed(100 * (1 - shrunk))}% under its rate, to leave room for so many preambles.`),
    left_out > 0 && h("p.hint", `${plural(left_out, "more T-CONT")} would take turns with these.`),
  );
}

export function oneFrame({ channels, frame_s }) {
  const busy = channels.filter((channel) => channel.bursts.length);
  if (!busy.length)
    return empty(
      "No T-CONT has been granted anything in the last 100 ms",
      "Choose an ONU, press Provision… and then Load…, and let time run.",
    );
  return [
    busy.map((channel) => channelFrame(channel, frame_s)),
    h(
      "p.hint",
      "Worked out, not captured: each T-CONT has one frame’s share of what the OLT granted it in the last 100 ms, and its latest report. 1 Mbit/s is 15.6 bytes in every frame. Fixed bandwidth is drawn even if unused; the rare grants for PLOAM and OMCI are not.",
    ),
  ];
}
