// The chosen ONU's events, fetched as they come. The ladder and the state diagram both tell them.

import { read } from "./api.js";
import { chosenOnu, state } from "./store.js";

const MOST_EVENTS = 2500;
const MOST_BROADCASTS = 600;

let story = { key: null, events: [] };

export async function loadStory() {
  const { serial } = chosenOnu();
  const key = `${state.now.run} ${serial}`;
  const known = story.key === key ? story.events : [];
  const { events } = await read("story", { onu: serial, after: known.at(-1)?.n });
  if (events.length || story.key !== key) story = { key, events: trimmed([...known, ...events]) };
  return story;
}

/** An idle port's endless broadcasts must not push out the activation. */
function trimmed(events) {
  let excess = events.filter((event) => !event.onu).length - MOST_BROADCASTS;
  const awake = events.findIndex((event) => event.event === "in_service");
  return events.filter((event, index) => event.onu || index < awake || excess-- <= 0).slice(-MOST_EVENTS);
}

export const isStateChange = (event) => event.event === "state" || event.event === "substate";
export const stateAfter = (event) => String(event.substate ?? event.to);
