// The chosen ONU's events, fetched as they come. The ladder and the state diagram both tell them.

import { read } from "./api.js";
import { chosenOnu, chosenPort, state } from "./store.js";

const MOST_EVENTS = 2500;
const MOST_BROADCASTS = 600;
const RECENT = 100;

let story = { key: null, events: [] };

export async function loadStory() {
  const { serial } = chosenOnu();
  const key = `${state.now.run} ${serial}`;
  const known = story.key === key ? settled(story.events) : [];
  const { events } = await read("story", { onu: serial, after: known.at(-1)?.n });
  if (events.length || story.key !== key) story = { key, events: trimmed([...known, ...events]) };
  return story;
}

/** Up to the first recent message that was still on its way, which must be fetched again to learn its fate. */
function settled(events) {
  const open = events.findIndex((event, index) => event.passage?.outcome === null && index >= events.length - RECENT);
  return open < 0 ? events : events.slice(0, open);
}

/** An idle port's endless broadcasts must not push out the activation. */
function trimmed(events) {
  let excess = events.filter((event) => !event.onu).length - MOST_BROADCASTS;
  const awake = events.findIndex((event) => event.event === "in_service");
  return events.filter((event, index) => event.onu || index < awake || excess-- <= 0).slice(-MOST_EVENTS);
}

export const isStateChange = (event) => event.event === "state" || event.event === "substate";
export const stateAfter = (event) => String(event.substate ?? event.to);

export const isLost = ({ passage }) => Boolean(passage?.outcome) && !passage.outcome.startsWith("received");

/** Whether its address is the broadcast ONU-ID, even if it is meant for one serial number, as Assign_ONU-ID is. */
export function isToAll({ event, direction, onu, hex }) {
  if (direction !== "down") return false;
  if (event !== "ploam") return !onu;
  return chosenPort().standard === "g-pon" ? hex.startsWith("ff") : (parseInt(hex.slice(0, 4), 16) & 0x3ff) >= 0x3fe;
}
