// A port's tree as a picture: the OLT at the left, then fibres and splitters, and a house for each ONU.

import { box, chart, clipped, text } from "./chart.js";
import { h } from "./dom.js";
import { STANDARDS, plural } from "./format.js";

const [OLT_WIDTH, ROW, HOMES_WIDTH, LEAST_COLUMN, MOST_COLUMN] = [74, 30, 190, 84, 170];
const MOST_NEIGHBOURS = 8;
const SHAPES = {
  splitter: "M-9 0 9-11v22z",
  awg: "M-8-5 8-11v22L-8 5z",
  amplifier: "M9 0-9-10v20z",
  fibre: "M-8-6a6 6 0 1 0 .1 0M-2-6a6 6 0 1 0 .1 0M4-6a6 6 0 1 0 .1 0",
};
const [JOINT, HOUSE] = ["M-5-5h10v10H-5z", "M0 8V-2l9-8 9 8V8z"];

/** Gives each node its children, its column and its row. Of many neighbours, those of no note become one house. */
function layOut(tree, isOfNote) {
  const root = { children: [] };
  const elements = new Map([[null, root]]);
  for (const node of tree) {
    const placed = { ...node, children: [] };
    elements.get(node.parent).children.push(placed);
    if ("element" in node) elements.set(node.element, placed);
  }
  const size = { columns: 0, rows: 0 };
  const place = (node, column) => {
    const plain = node.children.filter((child) => child.serial && !isOfNote(child));
    const folded = new Set(plain.length > MOST_NEIGHBOURS ? plain.slice(2) : []);
    node.children = node.children.filter((child) => !folded.has(child));
    if (folded.size) node.children.push({ more: folded.size, children: [] });
    for (const child of node.children) place(child, column + 1);
    node.column = column;
    node.row = node.children.length ? (node.children[0].row + node.children.at(-1).row) / 2 : size.rows;
    if (node.children.length) size.columns = Math.max(size.columns, column);
    else size.rows += node.more || node.serial ? 1 : 0;
    if (node.children.length && node.children.every((child) => !child.children.length)) size.rows += 0.6;
  };
  place(root, 0);
  return { root, ...size };
}

/** `about(node)` may give {tone, note, cut, chosen}, and `pick(node)` is called for a click. */
export function picture({ port, standard, tree }, room, { about, pick, lit = true }) {
  const isOfNote = (node) => about(node).chosen || about(node).tone !== "good";
  const { root, columns, rows } = layOut(tree, isOfNote);
  const step = Math.max(LEAST_COLUMN, Math.min(MOST_COLUMN, (room - OLT_WIDTH - HOMES_WIDTH) / (columns + 1)));
  const width = OLT_WIDTH + step * (columns + 1) + HOMES_WIDTH - step / 3;
  const x = (node) => OLT_WIDTH + step * (node.children.length ? node.column - 1 / 3 : columns + 2 / 3);
  const y = (node) => 34 + ROW * node.row;
  const [wires, parts] = [[], []];
  const draw = (node, parent, isLit) => {
    const { tone, note, cut, chosen } = node.more ? { tone: "good" } : about(node);
    const start = parent === root ? OLT_WIDTH : x(parent);
    const bend = start + Math.min(step * 0.55, x(node) - start);
    const middle = (start + bend) / 2;
    const d = `M${start} ${y(parent)}C${middle} ${y(parent)} ${middle} ${y(node)} ${bend} ${y(node)}H${x(node)}`;
    wires.push(h("path.fibre", { d, class: (!isLit || (cut && node.serial)) && "dark" }));
    const isHome = !node.children.length;
    const label = isHome
      ? [
          text("mono", 25, note ? -6 : 0, node.serial ?? `and ${plural(node.more, "more ONU")}`),
          note && text("note", 25, 7, clipped(note, 28)),
        ]
      : [
          node.name && text("strong middle haloed", 0, -21, clipped(node.name, 14)),
          text("note middle haloed", 0, 21, clipped(node.label, 16)),
        ];
    parts.push(
      h(
        "g.piece",
        {
          class: [isHome ? "home" : node.kind, tone, chosen && "chosen"],
          transform: `translate(${x(node)} ${y(node)})`,
          onclick: !node.more && (() => pick(node)),
        },
        h("title", [node.serial ?? node.name, node.label, note].filter(Boolean).join(": ")),
        h("path.shape", { d: isHome ? HOUSE : (SHAPES[node.kind] ?? JOINT) }),
        cut && h("path.break", { d: "M-24-7l10 14m0-14-10 14" }),
        label,
      ),
    );
    for (const child of node.children) draw(child, node, isLit && !cut);
  };
  for (const child of root.children) draw(child, root, lit);
  const homes = tree.filter((node) => node.serial).length;
  return chart(
    `Port ${port}: the OLT, and the fibres and splitters that lead to ${plural(homes, "ONU")}`,
    width,
    Math.max(ROW * rows + 26, 70),
    { class: "picture", style: { "max-width": `${width / 16}rem`, "min-width": `${(0.7 * width) / 16}rem` } },
    h("g", wires),
    box("olt", 1, y(root) - 24, OLT_WIDTH, y(root) + 24, { rx: 6 }),
    text("strong middle", OLT_WIDTH / 2, y(root) - 9, "OLT"),
    text("note middle", OLT_WIDTH / 2, y(root) + 9, STANDARDS[standard]),
    h("g", parts),
  );
}
