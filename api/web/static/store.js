// All that the page knows, and the means to have it drawn or fetched again.

export const state = {
  network: null,
  /** The menu of exercises, and the one that is open. */
  course: null,
  now: null,
  journal: [],
  openPorts: new Set(),
  /** What the controls act on: {port}, {port, element} or {port, drop}. */
  subject: { port: 0 },
  /** The ONU that the views are about. It outlasts choosing a fibre of the same port. */
  drop: null,
  view: "messages",
  viewData: null,
  /** The view has the tree's and the controls' room too. */
  enlarged: false,
  /** Of the view, in the units of its charts. */
  width: 960,
  /** Rises when anything but the clock has changed. */
  revision: 0,
  /** This browser has asked for a restart, which so needs no notice. */
  restarting: false,
  notice: null,
  connection: null,
};

export const hooks = { draw() {}, poll() {} };

let drawing = false;

export function redraw(onlyClock = false) {
  if (!onlyClock) state.revision++;
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    hooks.draw();
  });
}

/** Draws at once, so that focus can follow a key, and fetches what the change calls for. */
export function change(object, values) {
  Object.assign(object, values);
  state.revision++;
  hooks.draw();
  hooks.poll();
}

export function notify(text, isError = false) {
  const notice = { text, isError };
  setTimeout(() => state.notice === notice && change(state, { notice: null }), isError ? 10000 : 4000);
  change(state, { notice });
}

export const chosenPort = () => state.network.ports[state.subject.port];
export const livePort = () => state.now.ports[state.subject.port];
export const portOnus = () => livePort().rows ?? [];
export const chosenOnu = () => portOnus().find((onu) => onu.drop === state.drop);

export function choose(subject) {
  const onus = state.network.ports[subject.port].tree.filter((node) => "drop" in node);
  const stays = onus.some((node) => node.drop === state.drop);
  change(state, { subject, drop: subject.drop ?? (stays ? state.drop : (onus[0]?.drop ?? null)) });
}

export function chooseSerial(serial) {
  for (const { port, tree } of state.network.ports) {
    const node = tree.find((one) => one.serial === serial);
    if (node) {
      state.openPorts.add(port);
      return choose({ port, drop: node.drop });
    }
  }
}
