// Describes elements as data, and brings the document into line with the description.
// A string only ever becomes a text node or an attribute's value, so nothing from the network can become markup.

const SVG = "http://www.w3.org/2000/svg";
const TEXT = "#text";

/** `tag` may carry classes, as in "div.row". Children that are null or false are left out. */
export function h(tag, ...rest) {
  const first = rest[0];
  const props = first && first.constructor === Object && !first.isNode ? rest.shift() : {};
  const [name, ...classes] = tag.split(".");
  props.class = [...classes, ...[props.class].flat()].filter(Boolean).join(" ") || null;
  const children = rest
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child.isNode ? child : { isNode: true, name: TEXT, text: String(child), props: {} }));
  return { isNode: true, name, props, children };
}

/** Gives the same description again while its signature holds, which spares building it and comparing it. */
export function remembered() {
  const known = new Map();
  return (key, signature, describe) => {
    if (known.get(key)?.signature !== signature) known.set(key, { signature, node: describe() });
    return known.get(key).node;
  };
}

/** Elements that stay are not touched, so focus, selection and scrolling survive. */
export function render(root, nodes) {
  patch(root, nodes);
  for (const [hook, element] of afterwards.splice(0)) hook(element);
}

/** The `created` and `after` hooks, which wait until the whole page has its layout. */
const afterwards = [];

/** May put a description of elements in the place of a text. The glossary does. */
export const textFilter = { apply: (node) => node };

function patch(parent, described) {
  const nodes = described.map((node) => (node.name === TEXT ? textFilter.apply(node, parent) : node));
  const spare = new Map();
  const identity = (node, counts) => {
    const kind = `${node.name} ${node.props.key ?? node.props.class?.split(" ", 1)[0] ?? ""}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    return `${kind} ${counts.get(kind)}`;
  };
  for (const element of [...parent.childNodes]) {
    if (element.identity) spare.set(element.identity, element);
    else element.remove();
  }
  const counts = new Map();
  const elements = nodes.map((node) => {
    const id = identity(node, counts);
    const element = spare.get(id) ?? Object.assign(create(node, parent), { identity: id });
    spare.delete(id);
    return element;
  });
  for (const element of spare.values()) element.remove();
  let next = parent.firstChild;
  elements.forEach((element, index) => {
    if (element === next) next = next.nextSibling;
    else parent.insertBefore(element, next);
    update(element, nodes[index]);
  });
}

function create({ name }, parent) {
  if (name === TEXT) return document.createTextNode("");
  return name === "svg" || parent.namespaceURI === SVG
    ? document.createElementNS(SVG, name)
    : document.createElement(name);
}

function update(element, node) {
  if (element.node === node) return;
  element.node = node;
  if (node.name === TEXT) {
    if (element.data !== node.text) element.data = node.text;
    return;
  }
  const fresh = !element.props;
  const [old, { props }] = [element.props ?? {}, node];
  element.props = props;
  for (const key in old) if (!(key in props)) assign(element, key, null);
  props.before?.(element);
  for (const key in props) if (key !== "value" && props[key] !== old[key]) assign(element, key, props[key]);
  patch(element, node.children);
  if ("value" in props && props.value !== old.value) assign(element, "value", props.value); // a select needs its options
  for (const hook of [fresh && props.created, props.after]) if (hook) afterwards.push([hook, element]);
}

const NOT_ATTRIBUTES = new Set(["key", "created", "before", "after"]);

function assign(element, key, value) {
  if (NOT_ATTRIBUTES.has(key)) return;
  if (key.startsWith("on"))
    element[key] = value && ((event) => void value(event)); // false would cancel it
  else if (key === "value") element.value = value ?? "";
  else if (key === "style") for (const name in value) element.style.setProperty(name, value[name]);
  else if (value == null || (value === false && !key.startsWith("aria-"))) element.removeAttribute(key);
  else element.setAttribute(key, value);
}
