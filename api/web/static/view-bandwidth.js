// Upstream bandwidth: what each T-CONT is promised, and what it is granted.

import { read } from "./api.js";
import { box, chart, line, scale, text, ticks, xAxis } from "./chart.js";
import { h } from "./dom.js";
import { fixed, plural, whole } from "./format.js";
import { chooseSerial, chosenOnu, state } from "./store.js";
import { card, empty, legend } from "./widgets.js";

const [LEFT, RIGHT, TOP] = [250, 170, 78];
const TYPES = { 1: "fixed", 2: "assured", 3: "non-assured", 4: "best effort", 5: "mixed" };

/** Splits a grant into the kinds of bandwidth, in the order in which they are served. */
function shares({ granted_mbps, fixed_mbps, assured_mbps }) {
  const assured = Math.max(0, Math.min(granted_mbps - fixed_mbps, assured_mbps));
  return { fixed: fixed_mbps, assured, extra: Math.max(0, granted_mbps - fixed_mbps - assured) };
}

function bar(x, top, bottom, parts) {
  let sum = 0;
  return Object.entries(parts).map(
    ([kind, mbps]) => mbps > 0 && box(`share-${kind}`, x.within(sum), top, x.within((sum += mbps)), bottom),
  );
}

const queued = (bytes) =>
  bytes >= 1e6
    ? `${fixed(bytes / 1e6)} MB`
    : bytes >= 1e3
      ? `${whole(bytes / 1e3)} kB`
      : bytes
        ? `${bytes} B`
        : "empty";

function channelCard({ channel, capacity_mbps, tconts }) {
  const width = state.width - 34;
  const lane = tconts.length > 12 ? 20 : 40;
  const bottom = TOP + lane * tconts.length;
  const ceiling = (tcont) => (tcont.max_mbps < capacity_mbps ? tcont.max_mbps : tcont.granted_mbps);
  const x = scale(
    0,
    1.05 * Math.max(10, ...tconts.flatMap((tcont) => [ceiling(tcont), tcont.granted_mbps])),
    LEFT,
    width - RIGHT,
  );
  const wholeLine = scale(0, capacity_mbps, LEFT, width - RIGHT);
  const total = (kind) => tconts.reduce((sum, tcont) => sum + shares(tcont)[kind], 0);
  const granted = total("fixed") + total("assured") + total("extra");
  const figures = (y, mbps, backlog) => [
    text("strong end", width - 86, y, fixed(mbps)),
    text("end", width, y, backlog),
  ];
  const row = (tcont, index) => {
    const [middle, half, own] = [TOP + lane * (index + 0.5), lane * 0.28, tcont.onu === chosenOnu()?.serial];
    const promised = tcont.fixed_mbps + tcont.assured_mbps;
    return h(
      "g.tcont",
      { key: tcont.alloc_id, class: own && "own", onclick: () => chooseSerial(tcont.onu) },
      box("target", 0, middle - lane / 2, width, middle + lane / 2),
      text(`mono ${own ? "strong" : ""}`, 6, middle, tcont.onu),
      text("tick", 110, middle, `${tcont.alloc_id} · ${tcont.type}, ${TYPES[tcont.type]}`),
      box("allowed", x(0), middle - half, x.within(Math.max(tcont.max_mbps, promised)), middle + half),
      bar(x, middle - half, middle + half, shares(tcont)),
      promised > 0 && line("measure", x(promised), middle - half - 4, x(promised), middle + half + 4),
      figures(middle, tcont.granted_mbps, queued(tcont.backlog_bytes)),
    );
  };
  return card(
    channel ? `Channel ${channel}` : "Upstream bandwidth",
    "Fixed bandwidth is set aside, used or not. Assured bandwidth comes on demand. What is left is shared out. Rates are those of the last 100 ms.",
    chart(
      `${plural(tconts.length, "T-CONT")} are granted ${whole(granted)} of ${whole(capacity_mbps)} Mbit/s`,
      width,
      bottom + 26,
      {},
      text("strong", 6, 22, "The whole upstream"),
      text("tick end", LEFT - 10, 22, `${whole(capacity_mbps)} Mbit/s`),
      box("allowed", LEFT, 8, width - RIGHT, 36),
      bar(wholeLine, 8, 36, { fixed: total("fixed"), assured: total("assured"), extra: total("extra") }),
      figures(22, granted, `${whole((100 * granted) / capacity_mbps)}% full`),
      line("rule", 0, 50, width, 50),
      [
        text("tick", 6, 66, "ONU"),
        text("tick", 110, 66, "Alloc-ID · type"),
        text("tick end", width - 86, 66, "Mbit/s"),
        text("tick end", width, 66, "Queue"),
      ],
      xAxis(x, TOP, bottom, ticks(0, x.to, (x.end - x.start) / 50), whole),
      h("g", tconts.map(row)),
    ),
    legend(
      ["share-fixed", "Fixed"],
      ["share-assured", "Assured"],
      ["share-extra", "Shared"],
      ["measure", "Guarantee"],
      ["allowed", "Up to the maximum"],
    ),
  );
}

function draw({ channels }) {
  if (!channels.length)
    return empty("Nothing to share out", "Each PtP WDM ONU has the whole rate of its own wavelength.");
  const busy = channels.filter((channel) => channel.tconts.length);
  if (!busy.length)
    return empty(
      "No T-CONT carries a service on this port",
      "Choose an ONU, press Provision… to give it one, and then Load… to offer it traffic.",
    );
  return h("div.stack", busy.map(channelCard));
}

export default { title: "Bandwidth", load: () => read("bandwidth", { port: state.subject.port }), draw };
