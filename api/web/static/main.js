// Puts the page together, and keeps it in step with the server.

import { read, setToken } from "./api.js";
import { patterns } from "./chart.js";
import { h, remembered, render } from "./dom.js";
import { exercisePanel, resumeExercise } from "./exercise.js";
import { footer, header, helpDialog, shortcut, tokenForm } from "./frame.js";
import { loadGlossary } from "./glossary.js";
import { change, choose, chooseSerial, chosenOnu, hooks, notify, redraw, state } from "./store.js";
import { subjectPanel } from "./subject.js";
import { treePanel } from "./tree.js";
import { empty, roving } from "./widgets.js";
import bandwidth from "./view-bandwidth.js";
import design from "./view-design.js";
import events from "./view-events.js";
import messages from "./view-messages.js";
import mib from "./view-mib.js";
import picture from "./view-picture.js";
import power from "./view-power.js";
import spectrum from "./view-spectrum.js";
import states from "./view-states.js";
import upstream from "./view-upstream.js";

// A view has a `title` and `draw(data)`, and may have `load()`, `needsOnu`, and `forget()` for a new run.
const VIEWS = { messages, states, upstream, power, spectrum, bandwidth, mib, events, picture, design };
const OPEN_AT_FIRST = 256;
const JOURNAL = 300;
const POLL_MS = 200;

const root = document.getElementById("app");
const panels = remembered();
const viewKey = () => `${state.now.run} ${state.view} ${state.subject.port} ${state.drop}`;

const sizes = new ResizeObserver((entries) => {
  // A view that has been replaced reports a width of 0.
  const contentRect = entries.find((entry) => entry.target.isConnected)?.contentRect;
  if (!contentRect) return;
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  state.width = Math.max(560, Math.round((contentRect.width * 16) / rem));
  redraw();
});

function tabs() {
  const tab = ([name, view], index) =>
    h(
      "button.tab",
      {
        role: "tab",
        id: `tab-${name}`,
        "aria-selected": name === state.view,
        "aria-controls": "view",
        "aria-keyshortcuts": (index + 1) % 10,
        tabindex: name === state.view ? 0 : -1,
        onclick: () => change(state, { view: name }),
      },
      view.title,
    );
  const onkeydown = roving(".tab", { sideways: true });
  return h("div.tabs", { role: "tablist", "aria-label": "Views", onkeydown }, Object.entries(VIEWS).map(tab));
}

function viewContent() {
  const [view, loaded] = [VIEWS[state.view], state.viewData];
  if (view.needsOnu && state.drop === null) return empty("This port has no ONU", "Choose one on another port.");
  if (view.needsOnu && !chosenOnu()) return null;
  if (!view.load) return view.draw();
  if (loaded?.key !== viewKey()) return null;
  return loaded.error ? empty("Nothing to show", loaded.error) : view.draw(loaded.data);
}

function body() {
  if (state.connection?.status === 401) return tokenForm();
  if (!state.now)
    return empty(state.connection ? "The server does not answer" : "Connecting…", state.connection?.message);
  const panel = { id: "view", role: "tabpanel", "aria-labelledby": `tab-${state.view}`, tabindex: 0 };
  return [
    header(),
    panels("tree", state.revision, treePanel),
    state.course.lesson && exercisePanel(),
    panels("main", state.revision, () =>
      h(
        "main",
        subjectPanel(),
        tabs(),
        h(
          "div.view",
          { ...panel, created: (element) => sizes.observe(element) },
          h("div.page", { key: state.view }, viewContent()),
        ),
      ),
    ),
    footer(),
    helpDialog(),
    patterns(),
  ];
}

hooks.draw = () => {
  root.classList.toggle("stale", Boolean(state.connection && state.now));
  root.classList.toggle("taught", Boolean(state.now && state.course.lesson && state.connection?.status !== 401));
  root.classList.toggle("design", state.view === "design");
  root.classList.toggle("enlarged", state.enlarged);
  render(root, h("div", body()).children);
  const onu = state.now && chosenOnu();
  const address = `#${new URLSearchParams({ view: state.view, ...(onu && { onu: onu.serial }) })}`;
  if (state.now && location.hash !== address) history.replaceState(null, "", address);
};

function followAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  if (wanted.has("token")) setToken(wanted.get("token"));
  if (Object.hasOwn(VIEWS, wanted.get("view"))) state.view = wanted.get("view");
  if (state.network && wanted.has("onu")) chooseSerial(wanted.get("onu"));
}

async function fetchNetwork() {
  const [network, course] = await Promise.all([read("network"), read("course"), loadGlossary()]);
  const old = state.network;
  const isSameShape = old?.ports.length === network.ports.length && old.name === network.name;
  const { port, drop } = state.subject;
  Object.assign(state, { network, course });
  if (!isSameShape) Object.assign(state, { now: null, subject: { port: 0 } });
  resumeExercise();
  if (old && old.restarts !== network.restarts) {
    if (!state.restarting) notify("This lab has been started again, from another browser or program.");
    state.restarting = false;
  }
  document.title = `${network.name || "network"} · ponemu`;
  if (old?.run !== network.run) {
    state.journal = [];
    for (const view of Object.values(VIEWS)) view.forget?.();
  }
  if (isSameShape) {
    return choose(network.ports[port].tree.some((node) => node.drop === drop) ? state.subject : { port });
  }
  let shown = 0;
  const fits = (one) => (shown += one.tree.filter((node) => "drop" in node).length) <= OPEN_AT_FIRST || !one.port;
  state.openPorts = new Set(network.ports.filter(fits).map((one) => one.port));
  choose({ port: 0, drop: network.ports[0].tree.find((node) => "drop" in node)?.drop });
  if (!old) followAddress();
}

/** Checks that pass at one time are one entry, with their captions or else with all that was checked. */
function withChecksJoined(journal) {
  const joined = [];
  for (const event of journal) {
    const last = joined.at(-1);
    if (!event.passed || !last?.passed || last.t !== event.t) {
      joined.push(event);
      continue;
    }
    const both = (key, between) => [last[key], event[key]].filter(Boolean).join(between) || undefined;
    joined[joined.length - 1] = { ...event, caption: both("caption", " "), checked: both("checked", "; ") };
  }
  return joined;
}

async function fetchAll() {
  if (!state.network) await fetchNetwork();
  const now = await read("present", { port: [state.subject.port, ...state.openPorts], after: state.journal.at(-1)?.n });
  if (now.run !== state.network.run || now.layout !== state.network.layout) return fetchNetwork();
  state.now = now;
  state.revision += now.journal.length;
  state.journal = withChecksJoined([...state.journal, ...now.journal]).slice(-JOURNAL);
  const [view, key] = [VIEWS[state.view], viewKey()];
  if (!view.load || (view.needsOnu && !chosenOnu())) return;
  try {
    state.viewData = { key, data: await view.load() };
  } catch (error) {
    if (!error.status) throw error;
    state.viewData = { key, error: error.message };
  }
}

let [busy, again, timer, drawn] = [false, false, 0, ""];

// One request at a time, and never more than a fifth of the server's time.
hooks.poll = async () => {
  again = busy;
  if (busy) return;
  clearTimeout(timer);
  busy = true;
  const began = performance.now();
  try {
    await fetchAll();
    state.connection = null;
  } catch (error) {
    state.connection = error;
  }
  busy = false;
  const fetched = JSON.stringify([state.now?.ports, state.now?.paused, state.now?.scenario.failures, state.viewData]);
  redraw(fetched === drawn);
  drawn = fetched;
  const rest = state.connection ? 1000 : Math.max(POLL_MS, 4 * (performance.now() - began));
  if (again || !document.hidden) timer = setTimeout(hooks.poll, again ? 0 : Math.min(rest, 2000));
};

document.addEventListener("visibilitychange", hooks.poll);
document.addEventListener("keydown", (event) => state.now && shortcut(event, Object.keys(VIEWS)));
addEventListener("hashchange", () => {
  followAddress();
  change(state, {});
});
followAddress();
hooks.draw();
hooks.poll();
