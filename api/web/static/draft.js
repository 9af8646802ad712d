// The text of the network that is being designed. It outlasts a reload of the page.

import { post, read } from "./api.js";
import { keepData, recallData } from "./kept.js";
import { change, hooks, redraw, state } from "./store.js";

const TYPING_PAUSE_MS = 350;

/** `running` is the text of the network that runs. `good` is the latest preview that had no error. */
export const draft = { run: null, running: "", text: "", earlier: [], onu: null, preview: null, good: null };

const storageName = () => `draft ${state.network.name} ${state.course.lesson?.student ?? ""}`;
let timer = 0;

export async function loadDraft() {
  if (draft.run === state.now.run) return draft.run;
  const { text: running } = await read("text");
  const kept = recallData(storageName());
  const text = kept?.running === running ? kept.text : running;
  Object.assign(draft, { run: state.now.run, running, text, earlier: [], preview: null, good: null });
  await refresh();
  return draft.run;
}

async function refresh() {
  const { text, onu } = draft;
  const preview = (await post("preview", { text, onu }))?.answer;
  if (!preview || text !== draft.text) return;
  Object.assign(draft, { preview, good: preview.errors.length ? draft.good : preview });
  redraw();
}

export function typed(text) {
  draft.text = text;
  keepData(storageName(), { running: draft.running, text });
  clearTimeout(timer);
  timer = setTimeout(refresh, TYPING_PAUSE_MS);
  state.revision++;
  hooks.draw();
}

/** For a change by a button, which the editor's own undo does not know. */
export function replaceText(text) {
  draft.earlier.push(draft.text);
  typed(text);
}

export const undo = () => typed(draft.earlier.pop());

export function showPathOf(onu) {
  change(draft, { onu });
  refresh();
}
