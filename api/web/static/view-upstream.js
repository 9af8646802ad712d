// The upstream as the OLT's receiver sees it: quiet windows, collisions, and bursts in their places.

import { read } from "./api.js";
import { h } from "./dom.js";
import { equalization } from "./equalization.js";
import { capital, clock, duration, plural } from "./format.js";
import { oneFrame } from "./one-frame.js";
import { change, state } from "./store.js";
import { LIVE_SPAN_S, allowedSpan, range, tell, timeline, zoom } from "./timeline.js";
import { button, empty, legend, select, toggle } from "./widgets.js";

const LESSONS = {
  discovery:
    "The OLT does not know how far a new ONU is, so it silences all others and listens. Each newcomer answers after a random delay.",
  ranging: "One ONU answers alone and at once. How late its burst comes is its round trip.",
  AMCC: "Newcomers answer with a slow, faint signal that does not disturb the ONUs in service.",
  "rogue search":
    "The OLT grants a turn to an Alloc-ID that no ONU has, so all should stay dark. Any light now comes from a rogue ONU.",
  "switch-over":
    "After a change of feeder, one ONU answers alone. How early or late it comes corrects the delays of all.",
  loss: "The OLT could not read these bursts, although no window was open.",
  service:
    "A ranged ONU waits out its equalization delay, so each burst lands where it was granted, however far away it began.",
  thinned:
    "The upstream is fuller than it looks here. Under steady load a real ONU sends in every frame; to save work, the emulator sends every 32nd burst and counts it 32 times. Press One frame to see a frame with all its bursts.",
  frame: "Every 125 µs the OLT tells each T-CONT, an ONU’s queue, when to send and how much. The ONUs take turns.",
};

const looking = { atFrame: false };

const idOf = (moment) => `${moment.begin} ${moment.channel}`;
const around = (moment) => {
  const length = Math.max(moment.end - moment.asked, 20e-6);
  return {
    from: Math.max(0, moment.asked - 0.04 * length),
    span: allowedSpan(1.12 * length),
    moment: idOf(moment),
    burst: null,
  };
};

async function load() {
  const { port } = state.subject;
  if (range.port !== port)
    Object.assign(range, { port, from: undefined, span: LIVE_SPAN_S, moment: null, burst: null });
  const data = await read("timeline", { port, from_s: range.from, span_s: range.span });
  if (looking.atFrame) return { ...data, frame: await read("frame", { port }) };
  if (range.from !== undefined || !data.moments.length) return data;
  Object.assign(range, around(data.moments[0]));
  return load();
}

function momentName(moment) {
  const what =
    moment.purpose === "ranging"
      ? moment.onu
      : plural(moment.bursts, "burst") + (moment.lost ? `, ${moment.lost} lost` : "");
  return `${clock(moment.begin)} s · ${capital(moment.purpose)}${moment.channel ? ` on λ${moment.channel}` : ""} · ${what}`;
}

function toolbar(data) {
  const { moments } = data;
  const at = moments.findIndex((moment) => idOf(moment) === range.moment);
  const go = (place) => {
    looking.atFrame = false;
    change(range, place);
  };
  const show = (moment) => moment && go(around(moment));
  const earlier = at >= 0 ? moments[at - 1] : moments.findLast((moment) => moment.begin < data.from_s);
  const later = at >= 0 ? moments[at + 1] : moments.find((moment) => moment.begin > data.from_s);
  const showTrain = ({ begin, end } = data.train) =>
    go({
      from: begin - (end - begin) / 8,
      span: allowedSpan(1.25 * (end - begin)),
      moment: null,
      burst: null,
    });
  const tool = (label, symbol, onclick, unavailable) =>
    button(label, onclick, { symbol, hideLabel: true, unavailable });
  const live = range.from == null && !looking.atFrame;
  const options = [["", "Go to a window or a loss…"], ...moments.map((moment) => [idOf(moment), momentName(moment)])];
  return h(
    "div.toolbar",
    tool("Earlier window", "left", () => show(earlier), !earlier),
    select("Window", options, at >= 0 && !looking.atFrame ? range.moment : "", (id) =>
      show(moments.find((moment) => idOf(moment) === id)),
    ),
    tool("Later window", "right", () => show(later), !later),
    button("After ranging", () => showTrain(), { unavailable: !data.train || !data.delays.length }),
    toggle("Live", live, () => go({ from: live ? data.from_s : null, span: LIVE_SPAN_S, moment: null, burst: null })),
    toggle("One frame", looking.atFrame, () => change(looking, { atFrame: !looking.atFrame })),
    !looking.atFrame &&
      h(
        "div.zoom.pushed",
        h("span.hint", `${duration(data.span_s)} from ${clock(data.from_s)} s`),
        tool("Zoom out", "minus", () => zoom(data, 2)),
        tool("Zoom in", "plus", () => zoom(data, 0.5)),
      ),
  );
}

function draw(data) {
  if (data.equalised_s === null)
    return empty(
      "Nothing is shared in time",
      "Each PtP WDM ONU has a wavelength to itself, and sends all the time. See Spectrum.",
    );
  if (looking.atFrame)
    return h(
      "div.stack",
      h("section.card", toolbar(data), h("p.lesson", LESSONS.frame), data.frame && oneFrame(data.frame)),
    );
  const routine = data.skips_frames ? "thinned" : "service";
  const purpose = data.moments.find((moment) => idOf(moment) === range.moment)?.purpose ?? routine;
  return h(
    "div.stack",
    h(
      "section.card",
      toolbar(data),
      h("p.lesson", { "aria-live": "polite" }, range.burst ? tell(range.burst) : LESSONS[purpose]),
      timeline(data),
      legend(
        ["data", "Burst"],
        ["preamble", "Its preamble"],
        ["lost", "Collided or unreadable"],
        ["quiet", purpose === "AMCC" ? "AMCC window" : "Quiet window"],
        ["frame", "A downstream frame leaves"],
        !data.complete && ["none", "Routine bursts this old may be missing"],
      ),
    ),
    equalization(data),
  );
}

export default { title: "Upstream", load, draw, forget: () => (range.port = null) };
