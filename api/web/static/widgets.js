// Small parts that several views share.

import { h } from "./dom.js";
import { icon } from "./icons.js";

/** A button that is unavailable keeps its place in the tab order, so that focus is never lost. */
export function button(label, onclick, { symbol, hideLabel, unavailable, ...props } = {}) {
  const named = hideLabel ? { "aria-label": label, title: label } : {};
  return h(
    "button.button",
    { type: "button", onclick: unavailable ? null : onclick, "aria-disabled": unavailable || null, ...named, ...props },
    symbol && icon(symbol),
    !hideLabel && label,
  );
}

export const toggle = (label, pressed, onclick) => button(label, onclick, { class: "toggle", "aria-pressed": pressed });

/** `options` are [value, text] pairs. */
export const select = (label, options, value, picked) =>
  h(
    "select",
    { "aria-label": label, value: String(value), onchange: (event) => picked(event.target.value) },
    options.map(([option, text]) => h("option", { key: option, value: String(option) }, text)),
  );

export function toneOf(onu) {
  if (onu.state === "off") return "off";
  if (onu.state === "O7") return "stopped";
  return onu.in_service && !onu.why && !onu.out_of_budget ? "good" : "waiting";
}

export const badge = (onu) => h("span.badge", { class: toneOf(onu) }, onu.state);

export const empty = (title, ...text) => h("div.empty", h("h3", title), h("p", text));

export const card = (title, note, ...content) =>
  h("section.card", { key: title }, h("header", h("h3", title), note && h("p", note)), content);

/** Each is [name, value, unit], or false to leave it out. */
export const readings = (items) =>
  h(
    "dl.readings",
    items
      .filter(Boolean)
      .map(([name, value, unit]) => h("div", h("dt", name), h("dd", value, unit && h("small", unit)))),
  );

export const legend = (...items) =>
  h(
    "ul.legend",
    items.filter(Boolean).map(([kind, text]) => h("li", h("i.swatch", { class: kind }), text)),
  );

const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, Home: -Infinity, End: Infinity };
const SIDEWAYS = { ArrowRight: 1, ArrowLeft: -1 };

/** A key handler for a list that is one tab stop: arrows move among its items, Enter and Space press one. */
export const roving =
  (selector, { sideways = false, follows = true } = {}) =>
  (event) => {
    const items = [...event.currentTarget.querySelectorAll(selector)];
    const at = items.indexOf(event.target);
    const by = STEPS[event.key] ?? (sideways ? SIDEWAYS[event.key] : undefined);
    const presses = event.key === "Enter" || event.key === " ";
    if (at < 0 || event.altKey || (by === undefined && !presses)) return;
    event.preventDefault();
    const item = items[Math.max(0, Math.min(items.length - 1, at + (by ?? 0)))];
    item.focus();
    if (presses || (follows && !item.hasAttribute("data-manual"))) {
      item.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    }
  };

/** The attributes of an item in such a list. */
export const option = (selected, onclick, stop = selected) => ({
  role: "option",
  "aria-selected": selected,
  tabindex: stop ? 0 : -1,
  onclick,
});
