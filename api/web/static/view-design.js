// The design loop: the network's text at the left, and what it would give at the right.

import { offerDownload, post, runText } from "./api.js";
import { h } from "./dom.js";
import { draft, loadDraft, replaceText, showPathOf, typed, undo } from "./draft.js";
import { fixed, signed } from "./format.js";
import { icon } from "./icons.js";
import { picture } from "./picture.js";
import { change, state } from "./store.js";
import { button, card, select, toggle } from "./widgets.js";

const number = (key, label, value, min, max, step) => ({ key, label, value, min, max, step });
const ADDITIONS = {
  onu: {
    name: "ONUs",
    fields: [number("count", "How many", 1, 1, 256, 1), number("km", "km from the OLT", 10, 0, 1000, "any")],
  },
  splitter: { name: "Splitter", fields: [number("ways", "Ways", 8, 1, 1024, 1)] },
  fibre: { name: "Fibre", fields: [number("km", "Length, km", 1, 0, 1000, "any")] },
};
const WHERE = { onu: "On", splitter: "Behind", fibre: "Before" };
const DRAWINGS = { picture: "Tree", levels_svg: "Levels", trace_svg: "OTDR trace" };
const TONES = { ok: "good", "outside limits": "waiting", fails: "stopped" };
const MOST_ROWS = 256;

const shown = { adding: null, site: null, drawing: "levels_svg", wide: false };

function additionForm(add, sites) {
  const { name, fields } = ADDITIONS[add];
  const at = Math.min(shown.site ?? sites.length - 1, sites.length - 1);
  const onsubmit = async (event) => {
    event.preventDefault();
    const entered = Object.fromEntries(fields.map(({ key }) => [key, Number(event.target.elements[key].value)]));
    const sent = await post("extend", { text: draft.text, addition: { add, at, ...entered } });
    if (!sent) return;
    shown.adding = null;
    replaceText(sent.answer.text);
    document.querySelector(".editor textarea").focus({ preventScroll: true });
  };
  const field = ({ key, label, value, ...limits }) =>
    h(
      "label",
      label,
      h("input", { name: key, type: "number", required: true, created: (input) => (input.value = value), ...limits }),
    );
  return h(
    "form.adding",
    { key: add, "aria-label": `Add ${name}`, onsubmit },
    h(
      "label",
      WHERE[add],
      select("Where", [...sites.entries()], at, (site) => change(shown, { site: Number(site) })),
    ),
    fields.map(field),
    button("Add", null, { type: "submit", class: "primary" }),
  );
}

function goToLine(line) {
  const area = document.querySelector(".editor textarea");
  const lines = draft.text.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, one) => sum + one.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.scrollTop = (area.scrollHeight * (line - 3)) / lines.length;
}

function editor(errors, warnings) {
  const kindOf = (line) =>
    errors.some((one) => one.line === line) ? "error" : warnings.some((one) => one.line === line) && "warning";
  const follow = (area) => (area.previousSibling.scrollTop = area.scrollTop);
  return h(
    "div.editor",
    h(
      "div.gutter",
      { "aria-hidden": true },
      draft.text.split("\n").map((_, at) => h("div", { class: kindOf(at + 1) }, at + 1)),
    ),
    h("textarea", {
      "aria-label": "The network's text",
      "aria-invalid": errors.length > 0,
      spellcheck: "false",
      wrap: "off",
      value: draft.text,
      oninput: (event) => typed(event.target.value),
      onscroll: (event) => follow(event.target),
      after: follow,
    }),
  );
}

const complaint = (kind) => (one) =>
  h(
    "li",
    { class: kind },
    icon("warning"),
    one.line && h("button.link", { type: "button", onclick: () => goToLine(one.line) }, `Line ${one.line}`),
    h("span.literal", ` ${one.text}`),
  );

function textCard() {
  const { errors = [], warnings = [], sites } = draft.preview ?? {};
  const adder = ([add, { name }]) =>
    button(name, () => change(shown, { adding: shown.adding === add ? null : add }), {
      symbol: "plus",
      unavailable: !sites,
      "aria-expanded": shown.adding === add,
    });
  const download = () => offerDownload(new Blob([draft.text]), `${state.network.name || "network"}.yaml`);
  return h(
    "section.card.drafting",
    { "aria-label": "The network's text" },
    h(
      "div.toolbar",
      Object.entries(ADDITIONS).map(adder),
      button("Undo", undo, { unavailable: !draft.earlier.length, title: "The last change by a button" }),
    ),
    shown.adding && sites && additionForm(shown.adding, sites),
    editor(errors, warnings),
    h(
      "ul.complaints",
      { "aria-live": "polite", tabindex: errors.length + warnings.length ? 0 : null },
      errors.map(complaint("trouble")),
      warnings.map(complaint("doubt")),
    ),
    h(
      "div.toolbar",
      button("Run this network", () => runText(draft.text), {
        class: "primary",
        unavailable: errors.length > 0 || Boolean(state.course.obstacle),
        title: state.course.obstacle,
      }),
      button("Download", download, { symbol: "save" }),
      button("Revert", () => replaceText(draft.running), {
        unavailable: draft.text === draft.running,
        title: "To the network that is running",
      }),
    ),
  );
}

function budgetTable({ onus, onu: chosen, problems }) {
  const margin = (onu) => Math.min(...[onu.down, onu.up].map((way) => way.worst_case_margin_db ?? -Infinity));
  const row = (onu) =>
    h(
      "tr",
      { key: onu.serial, class: onu.serial === chosen && "chosen" },
      h(
        "th",
        { scope: "row" },
        h("button.link", { type: "button", onclick: () => showPathOf(onu.serial) }, onu.serial),
      ),
      h("td", fixed(onu.distance_km)),
      h("td", fixed(onu.up.loss_db)),
      h("td", signed(Number.isFinite(margin(onu)) ? margin(onu) : null)),
      h("td", { class: onu.verdict === "ok" ? "fine" : "trouble", title: onu.problems.join("\n") }, onu.verdict),
    );
  const headings = ["ONU", "km", "Loss up, dB", "Worst margin, dB", "Verdict"];
  const weakestFirst = onus.toSorted((a, b) => (a.verdict === "ok") - (b.verdict === "ok") || margin(a) - margin(b));
  return [
    h(
      "div.paths",
      h(
        "table.list",
        h(
          "thead",
          h(
            "tr",
            headings.map((heading) => h("th", { scope: "col" }, heading)),
          ),
        ),
        h("tbody", weakestFirst.slice(0, MOST_ROWS).map(row)),
      ),
    ),
    [...problems, ...onus.find((one) => one.serial === chosen).problems.map((problem) => `${chosen}: ${problem}`)].map(
      (problem) => h("p.trouble", icon("warning"), problem),
    ),
  ];
}

function drawing({ ports, budget }) {
  if (shown.drawing !== "picture")
    return h("img", {
      alt: `${DRAWINGS[shown.drawing]} of the path to ${budget.onu}`,
      src: `data:image/svg+xml,${encodeURIComponent(budget[shown.drawing])}`,
    });
  const onus = new Map(budget.onus.map((onu) => [onu.serial, onu]));
  const about = ({ serial }) => {
    const onu = onus.get(serial);
    if (!onu) return {};
    return {
      tone: TONES[onu.verdict],
      note: `${fixed(onu.distance_km)} km · ${onu.verdict}`,
      chosen: serial === budget.onu,
    };
  };
  const pick = ({ serial }) => serial && showPathOf(serial);
  return ports.map((port) => picture(port, state.width / (shown.wide ? 1.1 : 2), { about, pick }));
}

function outcome() {
  const { good, preview } = draft;
  if (!good?.budget) return card("Link budget", "It appears once the text is a network with an ONU.");
  const isStale = good !== preview;
  const chooser = ([name, label]) => toggle(label, shown.drawing === name, () => change(shown, { drawing: name }));
  return h(
    "div.stack.outcome",
    card(
      `Link budget: ${good.budget.verdict}`,
      isStale && "Of the last text that had no error.",
      budgetTable(good.budget),
    ),
    h(
      "section.card",
      { "aria-label": "Drawings" },
      h(
        "div.toolbar",
        Object.entries(DRAWINGS).map(chooser),
        toggle("Wide", shown.wide, () => change(shown, { wide: !shown.wide })),
      ),
      h("div.scrolls", { tabindex: 0 }, drawing(good)),
    ),
  );
}

function draw() {
  if (!state.course.hiding)
    return h("div.designing", { class: shown.wide && draft.good?.budget && "wide" }, textCard(), outcome());
  return card("The network’s text is hidden", "It would give the faults away. Diagnose, in the exercise, shows it.");
}

export default { title: "Design", load: () => (state.course.hiding ? null : loadDraft()), draw };
