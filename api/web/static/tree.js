// The plant as a tree: each port's fibres and splitters, down to its ONUs.

import { h, remembered } from "./dom.js";
import { STANDARDS, fixed, plural, short } from "./format.js";
import { icon } from "./icons.js";
import { change, choose, state } from "./store.js";
import { badge, roving, toggle, toneOf } from "./widgets.js";

const filter = { text: "", troubled: false };

const onuItems = remembered();

const hasFaults = (faults) => Object.keys(faults).length > 0;
const isTroubled = (onu) => toneOf(onu) !== "good" || onu.alarms.length > 0 || hasFaults(onu.faults);
const passes = (onu) =>
  onu.serial.toLowerCase().includes(filter.text.trim().toLowerCase()) && (!filter.troubled || isTroubled(onu));

export const faultChips = ({ cut, db, metres } = {}) => [
  cut && h("span.chip.bad", icon("cut"), "cut"),
  db && h("span.chip.warn", icon("bend"), `${short(db)} dB`),
  metres && h("span.chip.warn", icon("stretch"), `${short(metres)} m`),
];

/** A type B port's spare feeder has no row of its own. */
export const spareChips = ({ active_side, spare_faults = {} }) => [
  active_side === "spare" && h("span.chip", "on spare feeder"),
  spare_faults.cut && h("span.chip.bad", icon("cut"), "spare cut"),
  spare_faults.db && h("span.chip.warn", icon("bend"), `spare ${short(spare_faults.db)} dB`),
  spare_faults.metres && h("span.chip.warn", icon("stretch"), `spare ${short(spare_faults.metres)} m`),
];

function item(subject, level, props, ...content) {
  const chosen = ["port", "element", "drop"].every((key) => subject[key] === state.subject[key]);
  const key = `${subject.port} ${subject.element} ${subject.drop}`;
  const attributes = { key, role: "treeitem", "aria-level": level, "aria-selected": chosen, tabindex: chosen ? 0 : -1 };
  return h("div.branch", { ...attributes, onclick: () => choose(subject), ...props }, content);
}

/** A column of the drawing: light comes in at the top, and leaves downwards or sideways. */
const strand = (shape, lit, cut) => h("i.strand", { class: [shape, !lit && "dark", cut && "dark-after"] });

function onuItem(port, onu, level, strands) {
  const note = onu.why ?? [onu.out_of_budget, ...onu.alarms].filter(Boolean).join(", ");
  const saving = onu.power_saving && h("span.chip", onu.power_saving === "doze" ? "dozing" : "asleep");
  return item(
    { port, drop: onu.drop },
    level,
    { class: ["onu", onu.drop === state.drop && "viewed"] },
    strands,
    h(
      "div.about",
      h(
        "div.headline",
        badge(onu),
        h("span.serial", onu.serial),
        onu.channel && h("span.chip", `λ${onu.channel}`),
        h("span.figure", fixed(onu.fibre_km)),
        h("span.figure", fixed(onu.olt_rx_dbm)),
      ),
      (note || saving || hasFaults(onu.faults)) && h("div.why", saving, faultChips(onu.faults), note),
    ),
  );
}

function branches({ port, tree }, live) {
  const onus = new Map(live.rows.filter(passes).map((onu) => [onu.drop, onu]));
  const below = new Map();
  for (const node of tree.toReversed()) {
    if (!onus.has(node.drop) && !below.has(node.element)) continue;
    if (!below.has(node.parent)) below.set(node.parent, []);
    below.get(node.parent).push(node);
  }
  const items = [];
  // A lone element continues its parent's column; anything else branches into the next.
  const walk = (parent, level, columns, lit) => {
    const nodes = below.get(parent)?.toReversed() ?? [];
    const continues = nodes.length === 1 && "element" in nodes[0];
    nodes.forEach((node, index) => {
      const last = index === nodes.length - 1;
      const strands = continues
        ? columns
        : [...columns, strand(last ? "elbow" : "tee", lit, onus.get(node.drop)?.faults.cut)];
      if ("drop" in node) {
        const [onu, shapes] = [onus.get(node.drop), strands.map((one) => one.props.class)];
        const shown = [
          onu.serial,
          onu.state,
          onu.in_service,
          onu.why,
          onu.out_of_budget,
          onu.power_saving,
          onu.alarms,
          onu.faults,
          onu.channel,
          onu.fibre_km,
          onu.olt_rx_dbm,
        ];
        const signature = JSON.stringify([
          port,
          shown,
          level,
          shapes,
          onu.drop === state.drop,
          onu.drop === state.subject.drop,
        ]);
        return items.push(onuItems(onu.drop, signature, () => onuItem(port, onu, level, strands)));
      }
      const faults = live.faults[node.element];
      const bypassed = node.feeder && live.active_side === "spare";
      const litAfter = lit && !(bypassed ? live.spare_faults : faults)?.cut;
      const joint = h(
        "i.joint",
        { class: [continues && "from-above", !lit && "dark", !litAfter && "dark-after"] },
        icon(node.kind),
      );
      const name = node.name && !node.label.startsWith(node.name) && h("b", node.name);
      items.push(
        item(
          { port, element: node.element },
          level,
          {},
          strands,
          joint,
          h("div.part", name, node.label, bypassed && h("span.chip", "not in use"), faultChips(faults)),
        ),
      );
      walk(node.element, level + 1, continues ? columns : [...columns, strand(last ? "gap" : "pass", lit)], litAfter);
    });
  };
  walk(null, 2, [], live.enabled);
  return items;
}

function setOpen(port, open) {
  state.openPorts[open ? "add" : "delete"](port);
  choose({ port });
}

function portItems(port) {
  const live = state.now.ports[port.port];
  const open = state.openPorts.has(port.port) && Boolean(live.rows);
  const flip = (event) => {
    event.stopPropagation();
    setOpen(port.port, !open);
  };
  const onkeydown = ({ key }) =>
    (key === "ArrowRight" || key === "ArrowLeft") && setOpen(port.port, key === "ArrowRight");
  const head = item(
    { port: port.port },
    1,
    { class: "port", "aria-expanded": open, onkeydown, ondblclick: flip },
    h("i.joint", { class: !open ? "closed" : !live.enabled && "dark-after" }, icon("olt")),
    h(
      "div.part",
      h("b", `Port ${port.port}`),
      `${STANDARDS[port.standard]} · ${port.class}`,
      spareChips(live),
      live.alarms.map((name) => h("span.chip.bad", name)),
    ),
    h("span.count", { class: live.operating < live.onu_count && "short" }, `${live.operating} of ${live.onu_count}`),
    h("span.opener", { onclick: flip, title: open ? "Close" : "Open" }, icon(open ? "down" : "right")),
  );
  return [head, open && branches(port, live)];
}

/** Keeps one tab stop even if the chosen item is filtered out, and shows an item chosen from elsewhere. */
function tend(tree) {
  const chosen = tree.querySelector('[aria-selected="true"]');
  tree.firstChild.tabIndex = chosen && chosen !== tree.firstChild ? -1 : 0;
  if (chosen !== tree.shown) chosen?.scrollIntoView({ block: "nearest" });
  tree.shown = chosen;
}

export function treePanel() {
  const total = (key) => state.now.ports.reduce((sum, port) => sum + port[key], 0);
  const find = (text) => {
    for (const { port, tree } of text.trim().length > 2 ? state.network.ports : []) {
      if (tree.some((node) => node.serial?.toLowerCase().endsWith(text.trim().toLowerCase())))
        state.openPorts.add(port);
    }
    change(filter, { text });
  };
  const jump = (event) => {
    const first = document.querySelector(".tree .onu");
    if (!first || !["Enter", "ArrowDown"].includes(event.key)) return;
    event.preventDefault();
    first.click();
    first.focus();
  };
  return h(
    "nav.plant",
    { "aria-label": "The network" },
    h("div.tally", h("b", total("operating")), `of ${plural(total("onu_count"), "ONU")} in service`),
    h(
      "div.finder",
      h("input", {
        type: "search",
        placeholder: "Find a serial number",
        "aria-label": "Find a serial number",
        oninput: (event) => find(event.target.value),
        onkeydown: jump,
      }),
      toggle("In trouble", filter.troubled, () => change(filter, { troubled: !filter.troubled })),
    ),
    h(
      "div.columns",
      { "aria-hidden": true },
      h("span", "Path and state"),
      h("span.figure", "km"),
      h("span.figure", "dBm at OLT"),
    ),
    h(
      "div.tree",
      { role: "tree", "aria-label": "Ports, fibres and ONUs", onkeydown: roving(".branch"), after: tend },
      state.network.ports.map(portItems),
    ),
  );
}
