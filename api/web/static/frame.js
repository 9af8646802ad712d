// What surrounds the views: the clock and its controls, the status line, and the keys.

import { openNetwork, restart, runFor, save, saveCapture, setPaused, setSpeed, setToken, step } from "./api.js";
import { h } from "./dom.js";
import { clock, describe, describeAction, fixed, plural, short } from "./format.js";
import { icon } from "./icons.js";
import { keep, recall } from "./kept.js";
import { change, chosenOnu, hooks, state } from "./store.js";
import { button, select } from "./widgets.js";

const SPEEDS = [10, 1, 0.1, 0.01, 0.001, 0.0001];
const KEYS = [
  ["P", "Pause, or run"],
  ["N", "Pause, and go to the chosen ONU’s next message"],
  ["C", "Pause, and go to the scenario’s next check"],
  ["[  ]", "Slower, faster"],
  ["1 … 9, 0", "Show a view"],
  ["F", "Enlarge the view, or bring the tree back"],
  ["/", "Find an ONU"],
  ["T", "Go to the tree"],
  ["↑ ↓", "Move in the tree, a ladder, a message or a diagram"],
  ["← →", "Close or open a port; move along the timeline"],
  ["+  −", "Zoom the timeline"],
  ["?", "Show these keys"],
];

const page = document.documentElement;

function prefer(name, value) {
  if (value === undefined) value = recall(name);
  else keep(name, value);
  if (value) page.dataset[name] = value;
}

page.dataset.theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
prefer("theme");
prefer("size");

function switchButton(label, symbol, name, on, off) {
  const pressed = page.dataset[name] === on;
  const flip = () => {
    prefer(name, pressed ? off : on);
    hooks.draw();
  };
  return button(label, flip, { symbol, hideLabel: true, class: "quiet", "aria-pressed": pressed });
}

const togglePause = () => setPaused(!state.now.paused);
const enlarge = () => change(state, { enlarged: !state.enlarged });
const showHelp = () => document.querySelector("dialog").showModal();
const stepOnce = () => step(chosenOnu()?.serial);

const toCheck = () => state.now.scenario.check && runFor(state.now.scenario.check.wait);

function focusInTree(selector) {
  change(state, { enlarged: false });
  document.querySelector(selector).focus();
}

function shiftSpeed(faster) {
  const { speed } = state.now;
  const next = faster ? SPEEDS.findLast((one) => one > speed) : SPEEDS.find((one) => one < speed);
  if (next) setSpeed(next);
}

const speedName = (speed) =>
  speed === 1 ? "Real time" : speed > 1 ? `${short(speed)}× faster` : `${short(1 / speed)}× slower`;

/** Opening an exercise replaces the network for every browser of this lab. */
function menu() {
  const { menu: exercises, first } = state.course;
  const isShipped = (name) => exercises.some((one) => one.name === name);
  const options = exercises.map(({ name, title }, at) => [name, `${at + 1}. ${title}`]);
  if (!isShipped(first)) options.unshift(["", first]);
  const present = isShipped(state.network.name) ? state.network.name : "";
  const pick = (name) => (!name || name === first ? openNetwork("first") : openNetwork("exercise", name));
  return h("label.menu", h("span.hint", "Exercise"), select("Exercise", options, present, pick));
}

function fileNotice() {
  const { obstacle } = state.course;
  return h(
    "p.changed",
    { role: "status" },
    icon("warning"),
    `The network’s file has been edited. ${obstacle ? "Serve it again to run that." : ""}`,
    !obstacle && button("Load it", () => openNetwork("file")),
  );
}

export function header() {
  const { t, paused, speed, scenario } = state.now;
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => b - a).map((one) => [one, speedName(one)]);
  return h(
    "header.top",
    h("h1", icon("logo"), "ponemu", !state.course.menu.length && h("span", state.network.name)),
    state.course.menu.length > 0 && menu(),
    h(
      "div.transport",
      { role: "group", "aria-label": "Time" },
      h(
        "div.clock",
        { role: "timer", class: paused && "paused" },
        h("span", paused ? "Paused" : "Running"),
        h("time", clock(t)),
        "s",
      ),
      button(paused ? "Run" : "Pause", togglePause, {
        symbol: paused ? "play" : "pause",
        class: "primary",
        "aria-keyshortcuts": "P",
      }),
      button("Step", stepOnce, { symbol: "step", title: "To the chosen ONU’s next message", "aria-keyshortcuts": "N" }),
      scenario.steps > 0 &&
        button("Next check", toCheck, {
          symbol: "check",
          unavailable: !scenario.check,
          title: "To the scenario’s next expectation",
          "aria-keyshortcuts": "C",
        }),
      select("Speed", speeds, speed, (value) => setSpeed(Number(value))),
      button("Restart", restart, { symbol: "restart", title: "From time zero" }),
    ),
    h(
      "div.settings",
      button("Save what was done", save, { symbol: "save", hideLabel: true, class: "quiet" }),
      button("Download the capture", saveCapture, { symbol: "capture", hideLabel: true, class: "quiet" }),
      button("Enlarge the view", enlarge, {
        symbol: "enlarge",
        hideLabel: true,
        class: "quiet",
        "aria-pressed": state.enlarged,
        "aria-keyshortcuts": "F",
      }),
      switchButton("Large print, for a projector", "projector", "size", "large", "normal"),
      switchButton("Dark theme", "theme", "theme", "dark", "light"),
      button("Keys", showHelp, { symbol: "help", hideLabel: true, class: "quiet" }),
    ),
    state.now.file_changed && fileNotice(),
  );
}

function scenarioStatus({ next, check, steps, failures }) {
  if (failures.length)
    return h(
      "span.trouble",
      { title: failures.join("\n") },
      icon("warning"),
      `Scenario: ${plural(failures.length, "failure")}`,
    );
  if (next) {
    const what = next.caption ?? (next.action ? describeAction(next.action) : "Something happens");
    return h("span", h("b", `At ${short(next.t)} s`), what);
  }
  return steps > 0 && h("span", check ? `Scenario: a check at ${short(check.t)} s` : "Scenario: done, as expected");
}

export function footer() {
  const { lag_s, scenario } = state.now;
  const latest = state.journal.at(-1);
  const notice = state.connection ? { text: "The server does not answer. Trying again…", isError: true } : state.notice;
  return h(
    "footer",
    h("span.latest", latest && [h("time", clock(latest.t)), latest.onu && h("b", latest.onu), describe(latest)]),
    lag_s >= 0.2 && h("span.trouble", `${fixed(lag_s)} s behind the clock`),
    scenarioStatus(scenario),
    h(
      "div.notice",
      { role: "status", class: notice?.isError && "error" },
      notice && [icon(notice.isError ? "warning" : "repair"), notice.text],
    ),
  );
}

export const helpDialog = () =>
  h(
    "dialog",
    { "aria-label": "Keys" },
    h("h2", "Keys"),
    h(
      "dl",
      KEYS.map(([keys, meaning]) => [h("dt", h("kbd", keys)), h("dd", meaning)]),
    ),
    button("Close", (event) => event.target.closest("dialog").close(), { class: "primary" }),
  );

export function tokenForm() {
  const onsubmit = (event) => {
    event.preventDefault();
    setToken(event.target.elements.token.value.trim());
    hooks.poll();
  };
  return h(
    "form.empty",
    { onsubmit },
    h("h3", "This server asks for its token"),
    h(
      "label",
      "Token ",
      h("input", {
        name: "token",
        type: "password",
        autocomplete: "current-password",
        required: true,
        pattern: "[ -~]+",
        created: (input) => input.focus(),
      }),
    ),
    button("Connect", null, { type: "submit", class: "primary" }),
  );
}

export function shortcut(event, views) {
  if (event.ctrlKey || event.metaKey || event.defaultPrevented) return;
  if (event.target.closest("input, textarea, select, dialog")) return;
  const view = views["1234567890".indexOf(event.key)];
  const action = view
    ? () => change(state, { view })
    : {
        p: togglePause,
        n: stepOnce,
        c: toCheck,
        f: enlarge,
        "[": () => shiftSpeed(false),
        "]": () => shiftSpeed(true),
        "/": () => focusInTree(".finder input"),
        t: () => focusInTree('.tree [tabindex="0"]'),
        "?": showHelp,
      }[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
}
