// A stretch of upstream time with its bursts and windows, and the means to move about in it.

import { box, chart, line, scale, text, ticks, xAxis } from "./chart.js";
import { h } from "./dom.js";
import { capital, clock, duration, fixed, plural } from "./format.js";
import { change, chooseSerial, chosenOnu, chosenPort, state } from "./store.js";

const FRAME_S = 125e-6;
const [LEAST_SPAN_S, MOST_SPAN_S] = [2e-7, 10];
const [LEFT, TOP, RECEIVER_LANE, MOST_NAMED] = [118, 26, 34, 16];

export const LIVE_SPAN_S = 8 * FRAME_S;
export const allowedSpan = (span) => Math.max(LEAST_SPAN_S, Math.min(MOST_SPAN_S, span));

/** `from` is null while following the present, and undefined until the first window has been found. */
export const range = { port: null, from: undefined, span: LIVE_SPAN_S, moment: null, burst: null };

export function zoom(data, factor, about = 0.5) {
  const span = allowedSpan(range.span * factor);
  const from =
    range.from == null && about === 0.5 ? null : Math.max(0, (range.from ?? data.from_s) + (range.span - span) * about);
  change(range, { from, span });
}

const pan = (data, by) =>
  change(range, { from: Math.max(0, (range.from ?? data.from_s) + by * range.span), moment: null });

function closeUp(burst) {
  const span = allowedSpan(5 * (burst.end - burst.begin));
  chooseSerial(burst.onu);
  change(range, { from: Math.max(0, burst.begin - 0.4 * span), span, burst });
}

export const tell = (burst) =>
  `${burst.onu}: ${burst.outcome}, at ${fixed(burst.power_dbm)} dBm. ${duration(burst.arrival - burst.begin)} of preamble and delimiter, ` +
  `then ${duration(burst.end - burst.arrival)} of data${burst.fec ? " with FEC" : ""}.`;

function burstMark(burst, x, top, bottom, own) {
  const [begin, arrival] = [x.within(burst.begin), x.within(burst.arrival)];
  const end = Math.max(x.within(burst.end), begin + 3);
  const lost = !burst.outcome.startsWith("received");
  const wide = end - begin > 12;
  const [middle, arm] = [(top + bottom) / 2, bottom - top > 10 ? 4.5 : 2.5];
  return h(
    "g.burst",
    { class: [lost && "lost", wide && "wide", own && "own"], onclick: () => closeUp(burst) },
    h("title", tell(burst)),
    box("target", begin - 4, top, end + 4, bottom),
    wide && box("preamble", begin, top, arrival, bottom),
    (wide || !lost) && box("data", wide ? arrival : begin, top, end, bottom),
    lost &&
      !wide &&
      h("path.cross", {
        d: `M${begin + 1.5 - arm} ${middle - arm}l${2 * arm} ${2 * arm}m0 ${-2 * arm}l${-2 * arm} ${2 * arm}`,
      }),
  );
}

export function timeline(data) {
  const width = state.width - 34;
  const x = scale(data.from_s, data.from_s + data.span_s, LEFT, width - 24);
  const channels = chosenPort().plan
    ? [...new Set([...data.bursts, ...data.windows].map((one) => one.channel))].sort((a, b) => a - b)
    : [0];
  const serials = [...new Set(data.bursts.map((burst) => burst.onu))].sort();
  const lane = Math.min(24, (MOST_NAMED * 14) / serials.length);
  const receiverLane = channels.length > 2 ? 24 : RECEIVER_LANE;
  const channelTop = (channel) => TOP + receiverLane * channels.indexOf(channel);
  const onusTop = TOP + receiverLane * Math.max(1, channels.length) + 6;
  const onuTop = (serial) => onusTop + lane * serials.indexOf(serial);
  const bottom = Math.max(onusTop + lane * serials.length, onusTop + 72) + 4;
  const origin = data.span_s > FRAME_S ? Math.ceil(x.from / FRAME_S) * FRAME_S : Math.ceil(x.from * 1e6) / 1e6;
  const own = chosenOnu()?.serial;
  const frames =
    data.span_s <= 16 * FRAME_S
      ? Array.from({ length: 18 }, (_, index) => (Math.floor(data.from_s / FRAME_S) + index) * FRAME_S)
      : [];
  const quiet = (window) => {
    const [begin, end] = [x.within(window.begin), x.within(window.end)];
    const top = channelTop(window.channel);
    return [
      box("quiet", begin, top, Math.max(end, begin + 1), channels.length > 1 ? top + receiverLane : bottom),
      end - begin > 190 &&
        top === TOP &&
        text("note", begin + 4, TOP - 11, `${capital(window.purpose)} window, ${duration(window.end - window.begin)}`),
    ];
  };
  const trip = (window) => {
    const burst = data.bursts.find(
      (one) => one.onu === window.onu && one.arrival >= window.begin && one.arrival <= window.end,
    );
    if (window.purpose !== "ranging" || !burst || window.asked < x.from || x(burst.arrival) - x(window.asked) < 60)
      return null;
    const y = onuTop(burst.onu) + lane / 2;
    return [
      line("measure", x(window.asked), y, x.within(burst.arrival), y),
      text(
        "note haloed",
        x(window.asked) + 6,
        y + 14,
        `${duration(burst.arrival - window.asked, 5)} after the grant left`,
      ),
    ];
  };
  const onkeydown = (event) => {
    const action = {
      ArrowLeft: () => pan(data, -0.25),
      ArrowRight: () => pan(data, 0.25),
      "+": () => zoom(data, 0.5),
      "=": () => zoom(data, 0.5),
      "-": () => zoom(data, 2),
    }[event.key];
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!action && !by) return;
    event.preventDefault();
    if (action) return action();
    const at = data.bursts.findIndex((burst) => burst.begin === range.burst?.begin && burst.onu === range.burst.onu);
    change(range, { burst: data.bursts.at((at + by) % data.bursts.length) ?? null });
  };
  const onwheel = (event) => {
    if (!event.ctrlKey && document.activeElement !== event.currentTarget) return;
    event.preventDefault();
    const { left, width: pixels } = event.currentTarget.getBoundingClientRect();
    zoom(
      data,
      event.deltaY > 0 ? 1.4 : 1 / 1.4,
      (((event.clientX - left) / pixels) * width - x.start) / (x.end - x.start),
    );
  };
  const pointed =
    range.burst && data.bursts.find((burst) => burst.begin === range.burst.begin && burst.onu === range.burst.onu);
  return chart(
    `Timeline of ${plural(data.bursts.length, "burst")}. Left and right move, up and down go through the bursts, plus and minus zoom.`,
    width,
    bottom + 26,
    { class: "timeline", role: "application", tabindex: 0, onkeydown, onwheel },
    h("g", data.windows.map(quiet)),
    xAxis(
      (after) => x(origin + after),
      TOP,
      bottom,
      ticks(x.from - origin, x.to - origin, width / 120),
      (after) => (after ? (after > 0 ? "+" : "") + duration(after, 5) : `${clock(origin)} s`),
    ),
    h(
      "g",
      frames
        .filter((time) => time >= x.from && time <= x.to)
        .map((time) => line("frame", x(time), TOP - 4, x(time), bottom)),
    ),
    h(
      "g",
      channels.map((channel) =>
        text("strong", 0, channelTop(channel) + receiverLane / 2, channel ? `OLT, λ${channel}` : "At the OLT"),
      ),
    ),
    line("rule", 0, onusTop - 3, x.end, onusTop - 3),
    h(
      "g",
      serials.map(
        (serial) =>
          (serials.length <= MOST_NAMED || serial === own) &&
          text(`mono ${serial === own ? "strong" : ""}`, 0, onuTop(serial) + lane / 2, serial),
      ),
    ),
    serials.length > MOST_NAMED && text("note", 0, TOP - 11, plural(serials.length, "ONU")),
    h("g", data.windows.map(trip)),
    pointed && line("measure", x.within(pointed.arrival), TOP - 4, x.within(pointed.arrival), bottom),
    h(
      "g.bursts",
      data.bursts.map((burst) => [
        burstMark(burst, x, channelTop(burst.channel) + 5, channelTop(burst.channel) + receiverLane - 5, false),
        burstMark(
          burst,
          x,
          onuTop(burst.onu) + lane / 8,
          onuTop(burst.onu) + Math.max(3, (7 * lane) / 8),
          burst.onu === own,
        ),
      ]),
    ),
    !data.bursts.length &&
      text(
        "note middle haloed",
        (x.start + x.end) / 2,
        onusTop + 36,
        data.complete ? "No burst in this stretch" : "The bursts of this stretch are no longer kept",
      ),
  );
}
