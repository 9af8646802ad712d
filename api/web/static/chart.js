// Scales, axes and other SVG parts.

import { h } from "./dom.js";

/** The height that a view has without scrolling, in the units of its charts. */
export function viewHeight() {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  return ((document.querySelector(".view")?.clientHeight ?? 500) * 16) / rem - 24;
}

export function scale(from, to, start, end) {
  const place = (value) => start + ((value - from) / (to - from)) * (end - start);
  const within = (value) => place(Math.max(Math.min(from, to), Math.min(Math.max(from, to), value)));
  return Object.assign(place, { from, to, start, end, within });
}

/** Round values in a range, about `count` of them. */
export function ticks(from, to, count) {
  const rough = (to - from) / Math.max(1, count);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

export const chart = (label, width, height, props, ...content) =>
  h("svg.chart", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, ...props }, content);

export const line = (kind, x1, y1, x2, y2) => h("line", { class: kind, x1, y1, x2, y2 });
export const text = (kind, x, y, ...content) => h("text", { class: kind, x, y }, content);

/** Between two corners. */
export const box = (kind, x1, y1, x2, y2, props = {}, ...content) =>
  h(
    "rect",
    {
      class: kind,
      x: Math.min(x1, x2),
      y: Math.min(y1, y2),
      width: Math.abs(x2 - x1),
      height: Math.abs(y2 - y1),
      ...props,
    },
    content,
  );

export const polyline = (kind, points) =>
  h("polyline", { class: kind, points: points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ") });

export const xAxis = (x, top, bottom, values, label) =>
  h(
    "g.axis",
    values.map((value) => [
      line("grid", x(value), top, x(value), bottom),
      text("tick middle", x(value), bottom + 14, label(value)),
    ]),
  );

export const yAxis = (y, left, right, values, label) =>
  h(
    "g.axis",
    values.map((value) => [
      line("grid", left, y(value), right, y(value)),
      text("tick end", left - 8, y(value), label(value)),
    ]),
  );

/** The tip of an arrow at a point; 0 degrees points right. */
export const arrowhead = (x, y, degrees) =>
  h("path.arrowhead", { d: "M0 0-8-4v8z", transform: `translate(${x} ${y}) rotate(${degrees})` });

export const clipped = (content, length) => (content.length > length ? `${content.slice(0, length - 1)}…` : content);

/** Stripes mark what is forbidden or lost, so that colour is not the only sign. The stylesheet refers to them. */
export const patterns = () =>
  h(
    "svg.patterns",
    { "aria-hidden": true },
    ["bad", "quiet", "lost"].map((name) =>
      h(
        "pattern",
        { id: `stripes-${name}`, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
        box("ground", 0, 0, 6, 6),
        box("stripe", 0, 0, name === "lost" ? 3 : 1.2, 6),
      ),
    ),
  );
