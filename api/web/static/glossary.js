// Makes each acronym, state and alarm explain itself, on hover and on focus.

import { read } from "./api.js";
import { h, textFilter } from "./dom.js";

const LEFT_ALONE = "option, title, textarea, code, kbd, time, .term, .explained, .unseen, .serial, .literal";
/** Inside these a term is no tab stop of its own. Their focus explains all the terms in them. */
const WIDGETS = 'button, label, summary, [role="option"], [role="treeitem"]';
const NO_FOCUS = `${WIDGETS}, svg, [aria-hidden="true"], footer`;
const MOST_EXPLAINED = 4;

let meanings = null;
let pattern = null;

export async function loadGlossary() {
  if (meanings) return;
  meanings = await read("glossary");
  const terms = Object.keys(meanings).sort((a, b) => b.length - a.length);
  pattern = new RegExp(`(?<![\\w.-])(${terms.join("|").replaceAll(".", "\\.")})s?(?![\\w-]|\\.\\d)`, "g");
}

/** Marks the first use of each term in a text. One wrapper holds the pieces, or a flex box would space them. */
textFilter.apply = (node, parent) => {
  const found = pattern ? [...node.text.matchAll(pattern)] : [];
  if (!found.length || parent.closest(LEFT_ALONE)) return node;
  const inChart = parent instanceof SVGElement;
  const tabindex = parent.closest(NO_FOCUS) ? null : 0;
  const pieces = [];
  let done = 0;
  for (const match of found.filter((one, at) => found.findIndex((other) => other[1] === one[1]) === at)) {
    pieces.push(node.text.slice(done, match.index));
    pieces.push(h(inChart ? "tspan.term" : "abbr.term", { "data-term": match[1], tabindex }, match[0]));
    done = match.index + match[0].length;
  }
  return h(inChart ? "tspan.explained" : "bdi.explained", pieces, node.text.slice(done));
};

const tip = Object.assign(document.createElement("div"), { id: "tip", role: "tooltip", hidden: true });
let described = null;

function hide() {
  tip.hidden = true;
  described?.removeAttribute("aria-describedby");
  described = null;
}

function show(anchor, marks) {
  const terms = [...new Set([...marks].map((mark) => mark.dataset.term))].slice(0, MOST_EXPLAINED);
  hide();
  if (!terms.length) return;
  const entry = (term) => {
    const line = document.createElement("p");
    line.append(Object.assign(document.createElement("b"), { textContent: term }), ` ${meanings[term]}.`);
    return line;
  };
  tip.replaceChildren(...terms.map(entry));
  tip.hidden = false;
  described = anchor;
  anchor.setAttribute("aria-describedby", tip.id);
  const { left, top, bottom } = anchor.getBoundingClientRect();
  const fitsBelow = bottom + tip.offsetHeight + 12 < innerHeight;
  tip.style.left = `${Math.max(6, Math.min(left, innerWidth - tip.offsetWidth - 6))}px`;
  tip.style.top = `${fitsBelow ? bottom + 6 : Math.max(6, top - tip.offsetHeight - 6)}px`;
}

document.body.append(tip);
document.addEventListener("mousemove", ({ target }) => {
  const term = target.closest?.(".term");
  if (term && term !== described) show(term, [term]);
  else if (!term && described) hide();
});
document.addEventListener("focusin", ({ target }) => {
  if (target.matches(".term")) show(target, [target]);
  else if (target.matches(":focus-visible")) show(target, target.closest(WIDGETS)?.querySelectorAll(".term") ?? []);
});
document.addEventListener("focusout", hide);
document.addEventListener("wheel", hide, { passive: true });
document.addEventListener("keydown", ({ key }) => key === "Escape" && hide());
