// The ONU's state machine, drawn from the table that it runs on.
// States stand in a column. Moves back run up the left, and moves that skip ahead down the right.

import { arrowhead, box, chart, text, viewHeight } from "./chart.js";
import { h } from "./dom.js";
import { clock } from "./format.js";
import { change, chosenOnu, state } from "./store.js";
import { isStateChange, loadStory, stateAfter } from "./story.js";
import { card, empty, legend, option, roving } from "./widgets.js";

const [WIDTH, BOX, STUB, LANE, SLOT] = [730, 204, 208, 8, 12];
const [LEAST_HEIGHT, LEAST_GAP, MOST_SPARE] = [20, 14, 36];
const [LEAST_WIDTH_ABREAST, LEAST_SHOWN_HEIGHT] = [930, 400];
const [LEFT, RIGHT] = [(WIDTH - BOX) / 2, (WIDTH + BOX) / 2];

const looking = { at: null };

function edgesOf({ states, moves }) {
  const rank = (name) => states.findIndex((one) => one.name === name);
  const edges = new Map();
  for (const { from, to, stimulus } of moves) {
    const skip = rank(to) - rank(from);
    const side = skip < 0 ? -1 : skip > 1 ? 1 : 0;
    if (!edges.has(`${from} ${to}`)) edges.set(`${from} ${to}`, { from, to, side, skip, stimuli: [] });
    edges.get(`${from} ${to}`).stimuli.push(stimulus);
  }
  return [...edges.values()];
}

/** Gives each state its height, and on each side a slot for every edge that leaves, and one for all that enter. */
function layOut(states, edges, spare = 0) {
  const places = new Map();
  const gap = LEAST_GAP + spare / 2;
  let top = 3;
  for (const { name } of states) {
    const slots = (side) => {
      const leaving = edges.filter((edge) => edge.side === side && edge.from === name).sort((a, b) => b.skip - a.skip);
      const entry = edges.some((edge) => edge.side === side && edge.to === name) ? ["entry"] : [];
      return side < 0 ? [...leaving, ...entry] : [...entry, ...leaving];
    };
    const sides = { [-1]: slots(-1), 1: slots(1) };
    const height = Math.max(LEAST_HEIGHT, SLOT * Math.max(sides[-1].length, sides[1].length)) + spare / 2;
    const middle = top + height / 2;
    const slot = (side, which) => middle + (sides[side].indexOf(which) - (sides[side].length - 1) / 2) * SLOT;
    places.set(name, { top, middle, bottom: top + height, slot });
    const leadsOn = edges.some((edge) => edge.from === name && edge.skip === 1);
    top += height + (leadsOn ? gap : gap / 2);
  }
  return { places, height: top };
}

function drawEdge(edge, places, lanes, kind) {
  const [from, to, { side, stimuli }] = [places.get(edge.from), places.get(edge.to), edge];
  const more = stimuli.length > 1 ? ` +${stimuli.length - 1}` : "";
  const label = stimuli[0] + more;
  const group = (...parts) =>
    h("g.edge", { key: `${edge.from} ${edge.to}`, class: kind }, h("title", stimuli.join(", ")), parts);
  if (!side) {
    const x = WIDTH / 2 - 70;
    return group(
      h("path.wire", { d: `M${x} ${from.bottom}V${to.top - 6}` }),
      arrowhead(x, to.top, 90),
      text("", x + 10, (from.bottom + to.top) / 2, label),
    );
  }
  const wall = side < 0 ? LEFT : RIGHT;
  const lane = wall + side * (STUB + LANE * lanes[side].indexOf(edge.to));
  const [start, end] = [from.slot(side, edge), to.slot(side, "entry")];
  const [turnX, turnY] = [6 * side, 6 * Math.sign(end - start)];
  const d = `M${wall} ${start}H${lane - turnX}q${turnX} 0 ${turnX} ${turnY}V${end - turnY}q0 ${turnY} ${-turnX} ${turnY}H${wall + turnX}`;
  return group(
    h("path.wire", { d }),
    arrowhead(wall, end, side < 0 ? 0 : 180),
    ["cutout", ""].map((kind) => text(`${kind} ${side < 0 ? "end" : ""}`, wall + 12 * side, start, label)),
  );
}

/** Scrolls to a state when the ONU enters it. */
function reveal(node) {
  const present = node.classList.contains("present");
  if (present && !node.revealed) node.scrollIntoView({ block: "nearest" });
  node.revealed = present;
}

function diagram(machine, edges, present, focus, last) {
  const room = state.width - 22 - (state.width < LEAST_WIDTH_ABREAST ? 0 : Math.min(324, 0.3 * state.width + 12));
  const unused = (viewHeight() - 44) / Math.min(8 / 7, room / WIDTH) - layOut(machine.states, edges).height;
  const spare = Math.max(0, Math.min(MOST_SPARE, unused / machine.states.length));
  const { places, height } = layOut(machine.states, edges, spare);
  const targets = (side) =>
    machine.states
      .map((one) => one.name)
      .filter((name) => edges.some((edge) => edge.side === side && edge.to === name));
  const lanes = { [-1]: targets(-1).reverse(), 1: targets(1) };
  const kindOf = (edge) =>
    edge.from === last?.from && edge.to === last.to ? "taken" : edge.from === focus ? "open" : "";
  const node = ({ name, title }) => {
    const { top, middle, bottom } = places.get(name);
    const props = option(name === focus, () => change(looking, { at: name === present ? null : name }));
    return h(
      "g.node",
      {
        key: name,
        class: name === present && "present",
        "aria-current": name === present,
        after: reveal,
        ...props,
      },
      box("", LEFT, top, RIGHT, bottom, { rx: 7 }),
      text("name", LEFT + 11, middle, name),
      text(
        "",
        LEFT + 48,
        middle,
        title.replace(/.*: (.)/, (_, first) => `Tuning: ${first}`),
      ),
    );
  };
  const ordered = edges.filter((edge) => edge.skip).sort((a, b) => kindOf(a).localeCompare(kindOf(b)));
  const props = {
    role: "listbox",
    class: "machine",
    onkeydown: roving(".node"),
    style: { "max-width": `${WIDTH / 14}rem`, "max-height": `${Math.max(LEAST_SHOWN_HEIGHT, viewHeight()) / 16}rem` },
  };
  return chart(
    "States",
    WIDTH,
    height,
    props,
    h(
      "g",
      ordered.map((edge) => drawEdge(edge, places, lanes, kindOf(edge))),
    ),
    machine.states.map(node),
  );
}

function changesIn(events) {
  let before = null;
  return events.filter(isStateChange).map((event) => {
    const from = before ?? String(event.from);
    before = stateAfter(event);
    return { from, to: before, t: event.t, n: event.n, cause: event.cause };
  });
}

function draw({ events }) {
  const onu = chosenOnu();
  const machine = state.network.machines[onu.standard];
  if (!machine) return empty("No state table", "This standard’s ONUs have none.");
  const [present, edges, changes] = [onu.substate ?? onu.state, edgesOf(machine), changesIn(events)];
  const focus =
    machine.states.find((one) => one.name === looking.at) ??
    machine.states.find((one) => one.name === present) ??
    machine.states[0];
  const exits = edges.filter((edge) => edge.from === focus.name).sort((a, b) => !a.skip - !b.skip || b.skip - a.skip);
  const exit = (edge) => h("tr", h("th", edge.skip ? `→ ${edge.to}` : "stays"), h("td", edge.stimuli.join(", ")));
  const past = (one) => h("tr", { key: one.n }, h("td", h("time", clock(one.t))), h("th", one.to), h("td", one.cause));
  return h(
    "div.split.narrow-side.states",
    { class: state.width < LEAST_WIDTH_ABREAST && "stacked" },
    h(
      "section.card.scrolls",
      diagram(machine, edges, present, focus.name, changes.at(-1)),
      legend(
        ["present", "Present state"],
        ["taken", "The move that led to it"],
        ["open", `Moves out of ${focus.name}`],
      ),
    ),
    h(
      "div.stack",
      { tabindex: 0, role: "group", "aria-label": "The state’s moves, and the history" },
      card(
        `${focus.name} · ${focus.title}`,
        focus.name === "O7"
          ? "What the ONU reacts to here. It remembers the stop: after losing power, it comes back in O7."
          : "What the ONU reacts to here. Losing power also ends this state.",
        h("table.list", h("tbody", exits.map(exit))),
      ),
      card("History", null, h("table.list", h("tbody", changes.slice(-40).reverse().map(past)))),
    ),
  );
}

export default { title: "States", needsOnu: true, load: loadStory, draw };
