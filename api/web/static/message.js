// One message, opened: its bytes above, and the fields that they make below.

import { read } from "./api.js";
import { h } from "./dom.js";
import { clock, duration, hex, plural, whole, fieldName } from "./format.js";
import { icon } from "./icons.js";
import { change, chosenPort, redraw, state } from "./store.js";
import { isLost, isToAll } from "./story.js";
import { empty, option, roving } from "./widgets.js";

const ROWS_IN_VIEW = 5;

const opened = { key: null, message: null, root: null, error: null, picked: 0, hovered: null };

function open(message) {
  const key = `${message.n} ${message.hex}`;
  if (opened.key === key) return;
  opened.key = key;
  const settle = (values) => {
    if (opened.key === key) Object.assign(opened, { message, picked: 0, hovered: null }, values);
    redraw();
  };
  read("explanation", {
    layer: message.event,
    direction: message.direction,
    standard: chosenPort().standard,
    hex: message.hex,
  }).then(
    (root) => settle({ root, error: null }),
    (error) => settle({ root: null, error: error.message }),
  );
}

const flatten = (part, depth = 0) =>
  part.children.flatMap((child) => [{ ...child, depth }, ...flatten(child, depth + 1)]);
const coversBit = (part, bit) => part.offset_bits <= bit && bit < part.offset_bits + part.width_bits;
const coversByte = (part, at) => part.offset_bits < 8 * at + 8 && part.offset_bits + part.width_bits > 8 * at;

function shownValue({ value, width_bits }) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number")
    return width_bits > 8 && value > 9 ? `${value} (0x${hex(value, Math.ceil(width_bits / 4))})` : String(value);
  return value !== null && /^(00){5,}$/.test(value) ? `00 × ${value.length / 2}` : (value ?? "");
}

function place({ offset_bits, width_bits }) {
  const [first, last] = [Math.floor(offset_bits / 8) + 1, Math.ceil((offset_bits + width_bits) / 8)];
  return first >= last ? String(first) : `${first}–${last}`;
}

const hover = (index) => ({
  // Not mouseenter: that also fires when a redraw moves another field under a pointer that lies still.
  onmousemove: () => opened.hovered === index || ((opened.hovered = index), redraw()),
  onmouseleave: () => ((opened.hovered = null), redraw()),
});

function byteGrid(bytes, parts, lit) {
  const leaves = parts.filter((part) => !part.children.length);
  const owners = bytes.map((_, at) => leaves.find((part) => coversByte(part, at)));
  const distinct = [...new Set(owners.filter(Boolean))];
  const cell = (value, at) => {
    const owner = owners[at];
    const index = parts.indexOf(owner);
    const tint = owner ? (distinct.indexOf(owner) % 2 ? "odd" : "even") : "spare";
    const acts = owner && { ...hover(index), onclick: () => change(opened, { picked: index }) };
    return h(
      "span.byte",
      {
        class: [tint, lit && coversByte(lit, at) && "lit"],
        title: owner ? fieldName(owner.name) : "reserved",
        ...acts,
      },
      hex(value, 2),
    );
  };
  const style = { "--per-row": bytes.length <= 16 ? bytes.length : state.width < 860 ? 12 : 16 };
  const scrolls = bytes.length > ROWS_IN_VIEW * style["--per-row"];
  return h(
    "div.bytes",
    { role: "img", "aria-label": "The message’s bytes", tabindex: scrolls ? 0 : null, style },
    bytes.map(cell),
  );
}

/** Under the bytes: where the lit field is, bit by bit if it is small. */
function bitStrip(bytes, part) {
  const [first, end] = [Math.floor(part.offset_bits / 8), Math.ceil((part.offset_bits + part.width_bits) / 8)];
  const bit = (at, index) =>
    h("span", { class: coversBit(part, 8 * at + index) && "lit" }, (bytes[at] >> (7 - index)) & 1);
  const octet = (_, index) =>
    h(
      "span.octet",
      Array.from({ length: 8 }, (_, place) => bit(first + index, place)),
    );
  const size = part.width_bits % 8 ? plural(part.width_bits, "bit") : plural(part.width_bits / 8, "byte");
  return h("div.bits", h("span.hint", size), end - first <= 4 && Array.from({ length: end - first }, octet));
}

function fieldRow(part, index) {
  const value = shownValue(part);
  return h(
    "div.field",
    {
      ...option(index === opened.picked, () => change(opened, { picked: index })),
      ...hover(index),
      style: { "--depth": part.depth },
    },
    h("span.place", place(part)),
    h("b", fieldName(part.name)),
    h("span.value", part.meaning && h("em", part.meaning), part.meaning !== value && h("code", value)),
    part.doc && h("span.doc", part.doc),
    part.problem && h("span.doc.trouble", icon("warning"), part.problem),
  );
}

function journey(message) {
  const { t, passage } = message;
  if (!passage) return `sent at ${clock(t)} s`;
  const end = isLost(message) ? `lost: ${passage.outcome}` : `${duration(passage.arrival - passage.sent)} in the fibre`;
  return `sent at ${clock(passage.sent)} s · ${end}`;
}

export function messagePanel(wanted) {
  open(wanted);
  const { root, message, error } = opened;
  if (!root) return h("section.card", error && empty("This message cannot be shown", error));
  const bytes = message.hex.match(/../g).map((pair) => parseInt(pair, 16));
  const parts = root.children.length ? flatten(root) : [{ ...root, depth: 0 }];
  const lit = parts[opened.hovered ?? opened.picked];
  const way = message.direction === "down" ? `OLT to ${isToAll(message) ? "all ONUs" : "ONU"}` : "ONU to OLT";
  return h(
    "section.card.opened",
    { "aria-label": "The chosen message" },
    h(
      "header",
      h("h3", root.name),
      h("span.hint", `${way} · ${whole(bytes.length)} bytes · ${journey(message.n === wanted.n ? wanted : message)}`),
      h("p", root.doc),
    ),
    byteGrid(bytes, parts, lit),
    bitStrip(bytes, lit),
    h(
      "div.fields",
      { key: message.n, role: "listbox", "aria-label": "Fields", onkeydown: roving(".field") },
      parts.map(fieldRow),
    ),
  );
}
