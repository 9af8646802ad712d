// A ladder of the messages between the OLT and one ONU.

import { h } from "./dom.js";
import { clock, describe, duration, isTrouble, plural } from "./format.js";
import { icon } from "./icons.js";
import { messagePanel } from "./message.js";
import { change, chosenOnu, chosenPort, state } from "./store.js";
import { isLost, isStateChange, isToAll, loadStory, stateAfter } from "./story.js";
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

/** Broadcasts matter while the ONU is waking, while someone steps through them, and if they change its delay. */
function relevant(events) {
  const lastOwn = events.findLast((event) => event.onu)?.n ?? 0;
  let waking = false;
  return events.filter((event) => {
    if (isStateChange(event)) waking = /^O[1-3]/.test(stateAfter(event));
    if (!isMessage(event)) return event.event !== "key_switched";
    const concernsOnu = event.onu || event.name === "Ranging_Time";
    const wanted = concernsOnu || waking || shown.idle || (state.now.paused && event.n > lastOwn);
    return wanted && shown[event.event];
  });
}

/** Adds what the ONU's state says of each message. */
function inContext(events) {
  let now = "off";
  return events.map((event) => {
    if (isStateChange(event)) now = stateAfter(event);
    if (!isMessage(event)) return event;
    // Until it has found the frames, an ONU reads no broadcast.
    if (!event.onu) return /^(off|O1|O1\.1|O6)$/.test(now) ? { ...event, passage: null } : event;
    const inWindow = event.event === "ploam" && event.direction === "up" && /^O[2-4]/.test(now);
    if (!inWindow || event.passage?.granted === undefined) return event;
    return { ...event, grant: now === "O4" ? "Ranging grant" : "Serial number grant" };
  });
}

function foldName(event) {
  if (!isMessage(event) || isLost(event)) return null;
  if (!event.onu) return "Broadcasts";
  return /upload.next/i.test(event.name)
    ? "MIB upload"
    : /download.section/i.test(event.name)
      ? "Software download"
      : null;
}

const repeats = (event, earlier) =>
  isMessage(event) &&
  !event.grant &&
  event.hex === earlier.hex &&
  event.event === earlier.event &&
  event.passage?.outcome === earlier.passage?.outcome;

/** Copies of a message become one rung, and long runs of routine ones a fold. */
function rungs(events, picked) {
  const runs = [];
  for (const event of events) {
    const [run, name] = [runs.at(-1), foldName(event)];
    const [last, rung] = [run?.members.at(-1), { event, copies: 1, picked: event.n === picked?.n }];
    if (last && repeats(event, last.event)) {
      last.copies++;
      last.picked ||= rung.picked;
    } else if (name && run?.name === name) run.members.push(rung);
    else runs.push({ name, members: [rung] });
  }
  return runs.flatMap(({ name, members }) => {
    if (members.length < LEAST_FOLDED) return members;
    const count = members.reduce((sum, one) => sum + one.copies, 0);
    const fold = { fold: name, n: members[0].event.n, t: members[0].event.t, count };
    return [fold, ...members.filter((one) => one.picked || ladder.unfolded.has(fold.n))];
  });
}

const row = (key, props, ...content) => h("div.rung", { key, ...props }, h("div.span", content));

const INERT = { role: "option", "aria-selected": false, "aria-disabled": true };

/** An arrow between the times at its two ends. In place of an arrival, it may have a word on its fate. */
function arrow(down, sent, arrival, fate) {
  const ends = [
    h("time.sent", h("span.unseen", "sent at "), clock(sent)),
    h("i.shaft"),
    fate ? h("span.fate", fate) : arrival != null && h("time.arrived", h("span.unseen", "arrives at "), clock(arrival)),
  ];
  return h("div.arrow", { class: down ? "down" : "up" }, ends);
}

function foldRow(fold) {
  const open = ladder.unfolded.has(fold.n);
  const flip = () => {
    ladder.unfolded[open ? "delete" : "add"](fold.n);
    change(ladder, {});
  };
  const label = h("span.label", icon(open ? "down" : "right"), h("b", fold.fold), plural(fold.count, "message"));
  return row(
    `fold ${fold.n}`,
    { ...option(false, flip), class: "fold", "data-manual": true },
    h("time", clock(fold.t)),
    label,
  );
}

/** The grant that a newcomer answers is no message but a line of the frame's BWmap. It begins the round trip. */
function grantRow({ n, t, grant, passage }) {
  const label = h("span.label", h("span.layer", "BWmap"), h("b", grant));
  return row(`grant ${n}`, { ...INERT, class: "grant" }, label, arrow(true, passage.granted, t));
}

function messageRow({ event: message, copies, picked }) {
  const { passage } = message;
  const [down, lost] = [message.direction === "down", isLost(message)];
  const details = [
    message.about,
    message.duration_s && duration(message.duration_s),
    isToAll(message) && "to all",
    copies > 1 && `×${copies}`,
    message.grant && passage.outcome && !lost && `${duration(passage.arrival - passage.granted)} after the grant`,
    passage?.outcome?.startsWith("received ") && passage.outcome,
  ];
  const label = h(
    "span.label",
    h("span.layer", LAYERS[message.event]),
    h("span.unseen", down ? "down" : "up"),
    h("b", message.name ?? "Frame"),
    h("span.detail", details.filter(Boolean).join(" ")),
  );
  const fate = lost ? [icon("cross"), `lost: ${passage.outcome}`] : passage?.outcome === null && "on its way";
  const props = option(picked, () => change(ladder, { picked: message }));
  return [
    message.grant && grantRow(message),
    row(
      message.n,
      { ...props, class: ["message", down ? "down" : "up", message.event, lost && "lost"] },
      label,
      arrow(down, passage?.sent ?? message.t, passage?.arrival, fate),
    ),
  ];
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
  return row(event.n, { ...INERT, class: ["note", `at-${side}`] }, h("time", clock(event.t)), content);
}

function draw({ key, events }) {
  if (ladder.key !== key) Object.assign(ladder, { key, picked: null, unfolded: new Set(), latest: null });
  const wanted = relevant(audible(inContext(events)));
  const latest = wanted.findLast(isMessage);
  const stepped = state.now.paused && ladder.latest !== null && latest?.n > ladder.latest;
  if (stepped) ladder.picked = wanted.findLast((one) => isMessage(one) && one.onu && one.n > ladder.latest) ?? latest;
  ladder.latest = latest?.n ?? 0;
  ladder.picked ??= wanted.find((event) => isMessage(event) && event.onu) ?? null;
  ladder.picked = wanted.find((event) => event.n === ladder.picked?.n) ?? ladder.picked; // its fate may be known by now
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
      h(
        "div.ends",
        { "aria-hidden": true },
        h("b", "OLT"),
        h("span", "Times in seconds"),
        h("b.serial", chosenOnu().serial),
      ),
      h(
        "div.rungs",
        { key, role: "listbox", "aria-label": "Messages", onkeydown: roving("[tabindex]"), ...scrolling },
        entries.map((one) => (one.fold ? foldRow(one) : isMessage(one.event) ? messageRow(one) : noteRow(one.event))),
      ),
    ),
    ladder.picked
      ? messagePanel(ladder.picked)
      : h("section.card", empty("No message yet", "Press Step to run to the next one.")),
  );
}

export default { title: "Messages", needsOnu: true, load: loadStory, draw };
