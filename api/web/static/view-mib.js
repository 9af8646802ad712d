// The ONU's MIB as a diagram of entities and pointers, with the way that a frame takes through it.

import { read } from "./api.js";
import { arrowhead, box, chart, clipped, text } from "./chart.js";
import { h } from "./dom.js";
import { fieldName, hex, plural } from "./format.js";
import { icon } from "./icons.js";
import { arrange, idOf, servicePart, subscriberPorts } from "./mib-layout.js";
import { change, chosenOnu, state } from "./store.js";
import { card, legend, option, roving, select } from "./widgets.js";

const [HEIGHT, PITCH, GAP, SIDE] = [38, 57, 22, 330];
const SHORT_NAMES = {
  11: "Ethernet UNI",
  45: "MAC bridge",
  47: "Bridge port",
  84: "VLAN filter",
  130: "802.1p mapper",
  171: "VLAN tagging",
  266: "GEM interworking",
  268: "GEM port",
  272: "GAL profile",
  281: "Multicast GEM",
  309: "Multicast profile",
  310: "Multicast user",
  329: "VEIP",
};

const looking = { onu: null, at: null, uni: null, vlan: null };

const address = ({ class_id, instance }) => `${class_id} / 0x${hex(instance, 4)}`;
const look = (entity) => change(looking, { at: idOf(entity) });

function link(from, to, kind) {
  const way = Math.sign(to.y - from.y);
  const group = (d, tip) => h("g.edge", { class: kind }, h("path.wire", { d }), tip);
  if (way) {
    const slide = (a, b) => a.x + Math.max(-0.36 * a.width, Math.min(0.36 * a.width, (b.x - a.x) / 5));
    const [x1, y1, x2, y2] = [slide(from, to), from.y + (way * HEIGHT) / 2, slide(to, from), to.y - (way * HEIGHT) / 2];
    const middle = (y1 + y2) / 2;
    return group(
      `M${x1} ${y1}v${5 * way}C${x1} ${middle + 2 * way} ${x2} ${middle - 2 * way} ${x2} ${y2 - 5 * way}`,
      arrowhead(x2, y2, 90 * way),
    );
  }
  const side = Math.sign(to.x - from.x);
  if (Math.abs(to.x - from.x) < 1.5 * (from.width + GAP)) {
    const end = to.x - (side * to.width) / 2;
    return group(
      `M${from.x + (side * from.width) / 2} ${from.y}H${end - 5 * side}`,
      arrowhead(end, to.y, side > 0 ? 0 : 180),
    );
  }
  const [floor, end] = [from.y + HEIGHT / 2, to.x - 0.4 * side * to.width];
  return group(
    `M${from.x} ${floor}C${from.x} ${floor + 18} ${end} ${floor + 22} ${end} ${floor + 5}`,
    arrowhead(end, floor, -90),
  );
}

function diagram(part, picked, trace) {
  const { rows, widest, across } = arrange(part);
  const room = state.width - (state.width >= 592 ? Math.min(SIDE, 0.3 * state.width + 18) : 0) - 46;
  const width = Math.max(room, widest * (132 + GAP));
  const pitch = Math.min(164 + GAP, width / widest);
  const placed = (index) => (entity) => [
    idOf(entity),
    { x: width / 2 + across.get(entity) * pitch, y: 4 + HEIGHT / 2 + PITCH * index, width: pitch - GAP },
  ];
  const places = new Map(rows.flatMap((row, index) => row.map(placed(index))));
  const hops = trace.hops.filter((hop) => hop.class_id !== null).map(idOf);
  const links = (entity) =>
    [...new Map(entity.pointers.map((pointer) => [idOf(pointer), pointer])).values()]
      .filter((pointer) => places.has(idOf(pointer)) && idOf(pointer) !== idOf(entity))
      .map((pointer) =>
        link(
          places.get(idOf(entity)),
          places.get(idOf(pointer)),
          pointer.dangling ? "broken" : [entity, pointer].some((end) => idOf(end) === idOf(picked)) && "open",
        ),
      );
  const node = (entity, index) => {
    const [id, { x, y, width: size }] = [idOf(entity), places.get(idOf(entity))];
    const [hop, drops] = [hops.indexOf(id) + 1, trace.dropped_by && idOf(trace.dropped_by) === id];
    const selected = id === idOf(picked);
    const props = option(selected, () => look(entity), selected || (!index && !part.has(idOf(picked))));
    return h(
      "g.node",
      {
        key: id,
        class: [entity.missing && "missing", hop && "passed", drops && "drops"],
        ...props,
      },
      h("title", `${entity.name}, instance ${entity.instance} in decimal${entity.missing ? ", missing" : ""}`),
      box("", x - size / 2, y - HEIGHT / 2, x + size / 2, y + HEIGHT / 2, { rx: 7 }),
      text("name middle", x, y - 8, clipped(SHORT_NAMES[entity.class_id] ?? entity.name, Math.floor(size / 6))),
      text("tick mono middle", x, y + 9, entity.missing && size > 150 ? `${address(entity)} missing` : address(entity)),
      (hop > 0 || entity.missing) && [
        h("circle.hop", { cx: x - size / 2 + 1, cy: y - HEIGHT / 2 + 3, r: 8 }),
        text("on-fill middle", x - size / 2 + 1, y - HEIGHT / 2 + 3, drops || entity.missing ? "×" : hop),
      ],
    );
  };
  const props = {
    role: "listbox",
    class: "entities",
    onkeydown: roving(".node", { sideways: true }),
    style: { "min-width": `${Math.max(room, 0.8 * width) / 16.2}rem` },
  };
  return chart(
    "Entities",
    width,
    PITCH * rows.length,
    props,
    h("g", [...part.values()].map(links)),
    h("g", rows.flat().map(node)),
  );
}

function verdict({ delivered, why, arrivals = [], refused, hidden }, ports, uni) {
  if (refused) return h("p.trace.hint", `No frame can be traced. ${refused}.`);
  const oninput = ({ target }) =>
    target.validity.valid && change(looking, { vlan: target.value === "" ? null : target.valueAsNumber });
  const tags = arrivals[0]?.vlans.length ? `in VLAN ${arrivals[0].vlans.join(" over ")}` : "untagged";
  const input = h("input", {
    type: "number",
    min: 0,
    max: 4095,
    placeholder: "none",
    oninput,
    created: (element) => (element.value = looking.vlan ?? ""),
  });
  return h(
    "div.trace",
    "A frame from",
    select(
      "Subscriber port",
      ports.map((port, index) => [index, `${SHORT_NAMES[port.class_id]} 0x${hex(port.instance, 4)}`]),
      uni,
      (index) => change(looking, { uni: Number(index), at: null }),
    ),
    h("label", "with VLAN", input),
    hidden
      ? h("p.hint", "Hidden until you ask for the diagnosis")
      : h(
          "p",
          { class: delivered ? "fine" : "trouble" },
          icon(delivered ? "repair" : "cross"),
          delivered ? `It leaves the OLT ${tags}.` : `It is dropped. ${why}.`,
        ),
  );
}

function details(entity, entities, part) {
  const pointerOf = (key) => entity.pointers.find((pointer) => pointer.key === key);
  const value = (key, raw) => {
    const pointer = pointerOf(key);
    if (!pointer) return h("code", typeof raw === "object" ? JSON.stringify(raw) : raw);
    const target = h("button.link", { onclick: () => look(pointer) }, address(pointer));
    return pointer.dangling ? [target, h("span.chip.bad", icon("warning"), "missing")] : target;
  };
  const attributes = Object.entries({ ...(pointerOf("instance") && { instance: null }), ...entity.attributes });
  const sources = entities.filter((one) => one.pointers.some((pointer) => idOf(pointer) === idOf(entity))).slice(0, 12);
  const source = (one) =>
    h(
      "tr",
      h("th", SHORT_NAMES[one.class_id] ?? one.name),
      h("td", h("button.link", { onclick: () => look(one) }, address(one))),
    );
  const rules = entity.rules?.map((rule) => h("tr", h("td", rule)));
  const options = [...entities, ...[...part.values()].filter((one) => one.missing)].map((one) => [
    idOf(one),
    `${SHORT_NAMES[one.class_id] ?? one.name}, ${address(one)}`,
  ]);
  return [
    select("Entity", options, idOf(entity), (at) => change(looking, { at })),
    entity.rules?.length > 0 &&
      card("Rules", "For frames from the subscriber. A VID is a VLAN’s number.", h("table.list", h("tbody", rules))),
    card(
      entity.name,
      entity.missing
        ? `A pointer names instance 0x${hex(entity.instance, 4)} (${entity.instance} in decimal), but it does not exist.`
        : `Class ${entity.class_id}, instance 0x${hex(entity.instance, 4)} (${entity.instance} in decimal)`,
      entity.alarms.map((alarm) => h("span.chip.bad", icon("warning"), alarm)),
      h(
        "table.list.attributes",
        h(
          "tbody",
          attributes.map(([key, raw]) =>
            h("tr", h("th", key === "instance" ? "belongs to" : fieldName(key)), h("td", value(key, raw))),
          ),
        ),
      ),
    ),
    sources.length > 0 && card("Pointed to by", null, h("table.list.attributes", h("tbody", sources.map(source)))),
  ];
}

/** The entities that the diagram leaves out, a button for each class. */
function rest(entities, part, picked) {
  const classes = new Map();
  for (const entity of entities.filter((one) => !part.has(idOf(one)))) {
    classes.set(entity.class_id, [...(classes.get(entity.class_id) ?? []), entity]);
  }
  const item = (members) => {
    const at = members.indexOf(picked);
    const props = option(
      at >= 0,
      () => look(members[(at + 1) % members.length]),
      at >= 0 || (part.has(idOf(picked)) && members === [...classes.values()][0]),
    );
    const { class_id, name } = members[0];
    return h(
      "span.class",
      { key: class_id, ...props },
      h("code", class_id),
      name,
      members.length > 1 && h("b", `×${members.length}`),
    );
  };
  const props = {
    role: "listbox",
    "aria-label": "The other entities, by class",
    onkeydown: roving(".class", { sideways: true }),
  };
  return [h("h3", "The other entities, by class"), h("div.classes", props, [...classes.values()].map(item))];
}

function draw({ entities, class_names, trace: traced, mib_data_sync }) {
  const trace = { hops: [], ...traced };
  const ports = subscriberPorts(entities);
  const uni =
    looking.uni ??
    Math.max(
      0,
      ports.findIndex((port) => trace.hops.some((hop) => idOf(hop) === idOf(port))),
    );
  const part = servicePart(entities, class_names, ports[uni]);
  const broken = entities.flatMap((entity) => entity.pointers).filter((pointer) => pointer.dangling);
  const find = (id) => part.get(id) ?? entities.find((entity) => idOf(entity) === id);
  const picked =
    find(looking.at) ?? (trace.dropped_by && find(idOf(trace.dropped_by))) ?? [...part.values()][0] ?? entities[0];
  const tally = `${[...part.values()].filter((entity) => !entity.missing).length} of ${entities.length} entities · ${plural(broken.length, "broken pointer")} · data sync ${mib_data_sync}`;
  return h(
    "div.split.narrow-side",
    h(
      "section.card.scrolls",
      verdict(trace, ports, uni),
      diagram(part, picked, trace),
      !mib_data_sync &&
        !trace.refused &&
        h("p.hint", "This is the MIB as it left the factory. Press Provision… to see the OLT build a service in it."),
      legend(["taken", "On the frame’s way"], ["missing", "Missing"], ["none", tally]),
      rest(entities, part, picked),
    ),
    h("div.stack", picked && details(picked, entities, part)),
  );
}

function load() {
  const onu = chosenOnu().serial;
  if (looking.onu !== onu) Object.assign(looking, { onu, at: null, uni: null });
  return read("mib", { onu, uni: looking.uni, vlan: looking.vlan });
}

export default { title: "MIB", needsOnu: true, load, draw };
