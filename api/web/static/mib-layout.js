// Places the entities of a MIB in rows, from the subscriber's port at the top to the fibre at the bottom.

const ROWS = {
  11: 0, 329: 0, 134: 0, 171: 0, 78: 0,
  45: 2,
  130: 4,
  266: 5, 281: 5, 272: 5,
  268: 6,
  262: 7, 277: 7, 278: 7, 280: 7,
};
const [UNI_PORTS, ANI_PORTS, OTHER] = [1, 3, 8];
const [BRIDGE_PORT, T_CONT] = [47, 262];
const SUBSCRIBER_PORTS = new Set([11, 329]);
const QUEUEING = new Set([277, 278]);

export const idOf = ({ class_id, instance }) => `${class_id}/${instance}`;

/** The entities that make up services, with a stand-in for each that a pointer names in vain. */
export function servicePart(entities, classNames) {
  const all = new Map(entities.map((entity) => [idOf(entity), entity]));
  const wanted = new Map();
  // Every factory queue points to a scheduler; they are shown only when a service leads to them.
  const leads = (entity) => entity.pointers.some((pointer) => pointer.dangling || (pointer.key !== "instance" && !QUEUEING.has(entity.class_id)));
  const add = (entity) => {
    if (wanted.has(idOf(entity))) return;
    wanted.set(idOf(entity), entity);
    for (const { class_id, instance, dangling } of entity.pointers) {
      const missing = { class_id, instance, name: classNames[class_id], missing: true, pointers: [], alarms: [], attributes: {} };
      if (dangling || !QUEUEING.has(entity.class_id)) add(all.get(idOf(missing)) ?? missing);
    }
  };
  entities.filter((entity) => leads(entity) || SUBSCRIBER_PORTS.has(entity.class_id)).forEach(add);
  const belongs = (entity) => entity.pointers.some((pointer) => pointer.key === "instance" && wanted.get(idOf(pointer))?.class_id === BRIDGE_PORT);
  entities.filter((entity) => belongs(entity) && [79, 84, 310].includes(entity.class_id)).forEach(add);
  if (![...wanted.values()].some((entity) => entity.class_id === T_CONT)) entities.filter((entity) => entity.class_id === T_CONT).slice(0, 1).forEach(add);
  return wanted;
}

function rowOf(entity, part, seen = new Set()) {
  if (entity.class_id in ROWS) return ROWS[entity.class_id];
  if (entity.class_id === BRIDGE_PORT) {
    return entity.pointers.some((pointer) => pointer.key === "tp_pointer" && ROWS[pointer.class_id] === 0) ? UNI_PORTS : ANI_PORTS;
  }
  seen.add(entity);
  const neighbour = neighbours(entity, part).find((other) => !seen.has(other));
  return neighbour ? rowOf(neighbour, part, seen) : OTHER;
}

const neighbours = (entity, part) => [
  ...entity.pointers.map((pointer) => part.get(idOf(pointer))).filter(Boolean),
  ...[...part.values()].filter((other) => other.pointers.some((pointer) => idOf(pointer) === idOf(entity))),
];

/** Rows of entities, each sorted so that an entity stands near those it is linked to. */
export function arrange(part) {
  const rows = [];
  for (const entity of part.values()) (rows[rowOf(entity, part)] ??= []).push(entity);
  const filled = rows.filter(Boolean);
  const links = new Map([...part.values()].map((entity) => [entity, neighbours(entity, part)]));
  const place = new Map();
  const number = (row) => row.forEach((entity, index) => place.set(entity, index - (row.length - 1) / 2));
  filled.forEach(number);
  for (const row of [...filled, ...filled.toReversed(), ...filled]) {
    const pull = (entity) => {
      const across = links.get(entity).filter((other) => !row.includes(other));
      return across.length ? across.reduce((sum, other) => sum + place.get(other), 0) / across.length : null;
    };
    const beside = (entity) => (links.get(entity).length ? (pull(links.get(entity)[0]) ?? 0) + 1e-3 : Infinity);
    const weight = new Map(row.map((entity) => [entity, pull(entity) ?? beside(entity)]));
    row.sort((a, b) => weight.get(a) - weight.get(b) || a.class_id - b.class_id || a.instance - b.instance);
    number(row);
  }
  return filled;
}
