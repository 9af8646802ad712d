// The upstream as the OLT's receiver sees it: quiet windows, collisions, and bursts in their places.

import { read } from "./api.js";
import { h } from "./dom.js";
import { equalization } from "./equalization.js";
import { capital, clock, duration, plural } from "./format.js";
import { change, state } from "./store.js";
import { LIVE_SPAN_S, allowedSpan, range, tell, timeline, zoom } from "./timeline.js";
import { button, empty, legend, select, toggle } from "./widgets.js";

const LESSONS = {
  discovery:
    "The OLT does not know how far a new ONU is, so it silences all others and listens. Each newcomer answers after a random delay.",
  ranging: "One ONU answers alone and at once. How late its burst comes is its round trip.",
  AMCC: "Newcomers answer with a slow, faint signal that does not disturb the ONUs in service.",
  "rogue search": "The OLT grants an Alloc-ID that nobody has. Any light now is a rogue’s.",
  loss: "The OLT could not read these bursts, although no window was open.",
  service:
    "A ranged ONU waits out its equalization delay, so each burst lands where it was granted, however far away it began.",
};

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
  const show = (moment) => moment && change(range, around(moment));
  const earlier = at >= 0 ? moments[at - 1] : moments.findLast((moment) => moment.begin < data.from_s);
  const later = at >= 0 ? moments[at + 1] : moments.find((moment) => moment.begin > data.from_s);
  const showTrain = ({ begin, end } = data.train) =>
    change(range, {
      from: begin - (end - begin) / 8,
      span: allowedSpan(1.25 * (end - begin)),
      moment: null,
      burst: null,
    });
  const tool = (label, symbol, onclick, unavailable) =>
    button(label, onclick, { symbol, hideLabel: true, unavailable });
  const options = [["", "Go to a window or a loss…"], ...moments.map((moment) => [idOf(moment), momentName(moment)])];
  return h(
    "div.toolbar",
    tool("Earlier window", "left", () => show(earlier), !earlier),
    select("Window", options, at >= 0 ? range.moment : "", (id) => show(moments.find((moment) => idOf(moment) === id))),
    tool("Later window", "right", () => show(later), !later),
    button("After ranging", () => showTrain(), { unavailable: !data.train || !data.delays.length }),
    toggle("Live", range.from == null, () =>
      change(range, { from: range.from == null ? data.from_s : null, span: LIVE_SPAN_S, moment: null, burst: null }),
    ),
    h("span.hint.pushed", `${duration(data.span_s)} from ${clock(data.from_s)} s`),
    tool("Zoom out", "minus", () => zoom(data, 2)),
    tool("Zoom in", "plus", () => zoom(data, 0.5)),
  );
}

function draw(data) {
  if (data.equalised_s === null)
    return empty(
      "Nothing is shared in time",
      "Each PtP WDM ONU has a wavelength to itself, and sends all the time. See Spectrum.",
    );
  const purpose = data.moments.find((moment) => idOf(moment) === range.moment)?.purpose ?? "service";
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
