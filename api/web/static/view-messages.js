// A ladder of the messages between the OLT and one ONU.

import { h } from "./dom.js";
import { clock, describe, duration, isTrouble, plural } from "./format.js";
import { icon } from "./icons.js";
import { messagePanel } from "./message.js";
import { change, chosenOnu, chosenPort, state } from "./store.js";
import { isStateChange, loadStory, stateAfter } from "./story.js";
import { empty, option, roving, toggle } from "./widgets.js";

const MOST_RUNGS = 600;
const LEAST_FOLDED = 7;
const LAYERS = { ploam: "PLOAM", omci: "OMCI", amcc: "AMCC" };

const shown = { ploam: true, omci: true, amcc: false, idle: false };
const ladder = { key: null, picked: null, unfolded: new Set(), latest: null };

const isMessage = (event) => Object.hasOwn(LAYERS, event.event) && typeof event.hex === "string";

/** Leaves out other channels' broadcasts. The ONU was on the channel of the next message sent to it. */
function audible(events) {
  let { channel } = chosenOnu();
  const hears = (event) => {
    if (event.onu && event.direction === "down") channel = event.channel ?? channel;
    return event.onu || !event.channel || event.channel === channel;
  };
  return events.toReversed().filter(hears).reverse();
}

/** Broadcasts matter while the ONU is waking, and while someone steps through them. */
function relevant(events) {
  const lastOwn = events.findLast((event) => event.onu)?.n ?? 0;
  let waking = false;
  return events.filter((event) => {
    if (isStateChange(event)) waking = /^O[1-3]/.test(stateAfter(event));
    if (!isMessage(event)) return event.event !== "key_switched";
    const wanted = event.onu || waking || shown.idle || (state.now.paused && event.n > lastOwn);
    return wanted && shown[event.event];
  });
}

function foldName(event) {
  if (!isMessage(event)) return null;
  if (!event.onu) return "Broadcasts";
  return /upload.next/i.test(event.name)
    ? "MIB upload"
    : /download.section/i.test(event.name)
      ? "Software download"
      : null;
}

/** Copies of a message become one rung, and long runs of routine ones a fold. */
function rungs(events, picked) {
  const runs = [];
  for (const event of events) {
    const [run, name] = [runs.at(-1), foldName(event)];
    const [last, rung] = [run?.members.at(-1), { ...event, copies: 1, picked: event.n === picked?.n }];
    if (isMessage(event) && last?.hex === event.hex && last.event === event.event) {
      last.copies++;
      last.picked ||= rung.picked;
    } else if (name && run?.name === name) run.members.push(rung);
    else runs.push({ name, members: [rung] });
  }
  return runs.flatMap(({ name, members }) => {
    if (members.length < LEAST_FOLDED) return members;
    const count = members.reduce((sum, one) => sum + one.copies, 0);
    const fold = { fold: name, n: members[0].n, t: members[0].t, count };
    return [fold, ...members.filter((one) => one.picked || ladder.unfolded.has(fold.n))];
  });
}

const row = (entry, props, ...content) =>
  h("div.rung", { key: entry.fold ? `fold ${entry.n}` : entry.n, ...props }, h("time", clock(entry.t)), content);

function foldRow(fold) {
  const open = ladder.unfolded.has(fold.n);
  const flip = () => {
    ladder.unfolded[open ? "delete" : "add"](fold.n);
    change(ladder, {});
  };
  const label = h("span.label", icon(open ? "down" : "right"), h("b", fold.fold), plural(fold.count, "message"));
  return row(fold, { ...option(false, flip), class: "fold", "data-manual": true }, h("div.span", label));
}

function messageRow(message) {
  const down = message.direction === "down";
  const label = h(
    "span.label",
    h("span.layer", LAYERS[message.event]),
    h("span.unseen", down ? "down" : "up"),
    h("b", message.name ?? "Frame"),
    h(
      "span.detail",
      [
        message.about,
        message.duration_s && duration(message.duration_s),
        !message.onu && "to all",
        message.copies > 1 && `×${message.copies}`,
      ]
        .filter(Boolean)
        .join(" "),
    ),
  );
  const props = option(message.picked, () => change(ladder, { picked: message }));
  return row(message, { ...props, class: ["message", down ? "down" : "up", message.event] }, h("div.span", label));
}

function noteRow(event) {
  const content = isStateChange(event)
    ? [h("span.cause", event.cause), h("span.state", stateAfter(event))]
    : h(
        "span.remark",
        { class: isTrouble(event) && "trouble", title: describe(event) },
        isTrouble(event) && icon("warning"),
        describe(event),
      );
  const side = event.event === "action" ? "odn" : event.side;
  return row(
    event,
    { class: ["note", `at-${side}`], role: "option", "aria-selected": false, "aria-disabled": true },
    h("div.span", content),
  );
}

function draw({ key, events }) {
  if (ladder.key !== key) Object.assign(ladder, { key, picked: null, unfolded: new Set(), latest: null });
  const wanted = relevant(audible(events));
  const latest = wanted.findLast(isMessage);
  const stepped = state.now.paused && ladder.latest !== null && latest?.n > ladder.latest;
  if (stepped) ladder.picked = wanted.findLast((one) => isMessage(one) && one.onu && one.n > ladder.latest) ?? latest;
  ladder.latest = latest?.n ?? 0;
  ladder.picked ??= wanted.find((event) => isMessage(event) && event.onu) ?? null;
  const all = rungs(wanted, ladder.picked);
  const entries = all.slice(-MOST_RUNGS);
  const scrolling = {
    before: (list) =>
      (list.atEnd = list.childElementCount > 0 && list.scrollHeight - list.scrollTop - list.clientHeight < 30),
    after: (list) => {
      if (list.atEnd || stepped) list.scrollTop = list.scrollHeight;
      list.tabIndex = list.querySelector('[tabindex="0"]') ? -1 : 0;
    },
    onfocus: (event) =>
      event.target.tabIndex === 0 && event.target.querySelector("[tabindex]")?.focus({ preventScroll: true }),
  };
  const filter = (label, name) => toggle(label, shown[name], () => change(shown, { [name]: !shown[name] }));
  return h(
    "div.split",
    h(
      "section.card.ladder",
      h(
        "div.toolbar",
        filter("PLOAM", "ploam"),
        filter("OMCI", "omci"),
        chosenPort().plan && filter("AMCC", "amcc"),
        filter("Idle broadcasts", "idle"),
        all.length > entries.length && h("span.hint", `The latest ${MOST_RUNGS}`),
      ),
      h("div.ends", { "aria-hidden": true }, h("span", "Time, s"), h("b", "OLT"), h("b.serial", chosenOnu().serial)),
      h(
        "div.rungs",
        { key, role: "listbox", "aria-label": "Messages", onkeydown: roving("[tabindex]"), ...scrolling },
        entries.map((entry) => (entry.fold ? foldRow(entry) : isMessage(entry) ? messageRow(entry) : noteRow(entry))),
      ),
    ),
    ladder.picked
      ? messagePanel(ladder.picked)
      : h("section.card", empty("No message yet", "Press Step to run to the next one.")),
  );
}

export default { title: "Messages", needsOnu: true, load: loadStory, draw };
