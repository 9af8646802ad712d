// Places the entities of a MIB in rows, from the subscriber's port at the top to the fibre at the bottom.

const ROWS = {
  11: 0,
  329: 0,
  134: 0,
  171: 0,
  78: 0,
  45: 2,
  130: 4,
  266: 5,
  281: 5,
  272: 5,
  268: 6,
  262: 7,
  277: 7,
  278: 7,
  280: 7,
};
const [UNI_PORTS, ANI_PORTS, OTHER] = [1, 3, 8];
const [BRIDGE_PORT, T_CONT] = [47, 262];
const SUBSCRIBER_PORTS = new Set([11, 329]);
const QUEUEING = new Set([277, 278]);
const SHARED = new Set([T_CONT, ...QUEUEING, 272, 280, 281, 309]);

export const idOf = ({ class_id, instance }) => `${class_id}/${instance}`;

/** The entities that make up services, with a stand-in for each that a pointer names in vain. */
function services(entities, classNames) {
  const all = new Map(entities.map((entity) => [idOf(entity), entity]));
  const wanted = new Map();
  // Every factory queue points to a scheduler; they are shown only when a service leads to them.
  const leads = (entity) =>
    entity.pointers.some(
      (pointer) => pointer.dangling || (pointer.key !== "instance" && !QUEUEING.has(entity.class_id)),
    );
  const add = (entity) => {
    if (wanted.has(idOf(entity))) return;
    wanted.set(idOf(entity), entity);
    for (const { class_id, instance, dangling } of entity.pointers) {
      const missing = {
        class_id,
        instance,
        name: classNames[class_id],
        missing: true,
        pointers: [],
        alarms: [],
        attributes: {},
      };
      if (dangling || !QUEUEING.has(entity.class_id)) add(all.get(idOf(missing)) ?? missing);
    }
  };
  entities.filter((entity) => leads(entity) || SUBSCRIBER_PORTS.has(entity.class_id)).forEach(add);
  const belongs = (entity) =>
    entity.pointers.some(
      (pointer) => pointer.key === "instance" && wanted.get(idOf(pointer))?.class_id === BRIDGE_PORT,
    );
  entities.filter((entity) => belongs(entity) && [84, 310].includes(entity.class_id)).forEach(add);
  if (![...wanted.values()].some((entity) => entity.class_id === T_CONT))
    entities
      .filter((entity) => entity.class_id === T_CONT)
      .slice(0, 1)
      .forEach(add);
  return wanted;
}

/** In the order in which actions count them. */
export const subscriberPorts = (entities) =>
  [...SUBSCRIBER_PORTS].flatMap((classId) => entities.filter((entity) => entity.class_id === classId));

/** Leaves out what serves only other subscriber ports. What serves none stays, since it may be what is broken. */
export function servicePart(entities, classNames, port) {
  const part = services(entities, classNames);
  const linkedTo = (start) => {
    const found = new Set([start]);
    for (const entity of found) {
      if (!SHARED.has(entity.class_id)) for (const other of neighbours(entity, part)) found.add(other);
    }
    return found;
  };
  const own = port ? linkedTo(port) : new Set();
  const others = subscriberPorts(entities).flatMap((other) => (own.has(other) ? [] : [...linkedTo(other)]));
  for (const entity of others) if (!own.has(entity)) part.delete(idOf(entity));
  return part;
}

function rowOf(entity, part, seen = new Set()) {
  if (entity.class_id in ROWS) return ROWS[entity.class_id];
  if (entity.class_id === BRIDGE_PORT) {
    return entity.pointers.some((pointer) => pointer.key === "tp_pointer" && ROWS[pointer.class_id] === 0)
      ? UNI_PORTS
      : ANI_PORTS;
  }
  seen.add(entity);
  const neighbour = neighbours(entity, part).find((other) => !seen.has(other));
  return neighbour ? rowOf(neighbour, part, seen) : OTHER;
}

const neighbours = (entity, part) => [
  ...entity.pointers.map((pointer) => part.get(idOf(pointer))).filter(Boolean),
  ...[...part.values()].filter((other) => other.pointers.some((pointer) => idOf(pointer) === idOf(entity))),
];

/** Rows of entities, and each one's place across, in widths from the middle. An entity stands near its links. */
export function arrange(part) {
  const sparse = [];
  for (const entity of part.values()) (sparse[rowOf(entity, part)] ??= []).push(entity);
  const rows = sparse.filter(Boolean);
  const links = new Map([...part.values()].map((entity) => [entity, neighbours(entity, part)]));
  const places = new Map([...part.values()].map((entity) => [entity, 0]));
  const mean = (values) => (values.length ? values.reduce((sum, value) => sum + value) / values.length : null);
  const widest = Math.max(...rows.map((row) => row.length), 3);
  for (const row of [...rows, ...rows.toReversed(), ...rows]) {
    const pull = (entity) =>
      mean(
        links
          .get(entity)
          .filter((other) => !row.includes(other))
          .map((other) => places.get(other)),
      );
    const beside = (entity) => (links.get(entity).length ? (pull(links.get(entity)[0]) ?? 0) + 1e-3 : widest);
    const weights = new Map(row.map((entity) => [entity, pull(entity) ?? beside(entity)]));
    row.sort((a, b) => weights.get(a) - weights.get(b) || a.class_id - b.class_id || a.instance - b.instance);
    const wanted =
      mean(row.flatMap((entity, index) => (pull(entity) === null ? [] : pull(entity) - index))) ?? (1 - row.length) / 2;
    const first = Math.max((1 - widest) / 2, Math.min((widest + 1) / 2 - row.length, wanted));
    row.forEach((entity, index) => places.set(entity, first + index));
  }
  return { rows, widest, across: places };
}
