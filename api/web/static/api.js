// The page's only source: the HTTP API of the server that it came from.

import { notify, hooks, state } from "./store.js";

const TOKEN = "ponemu.token";

export const setToken = (token) => sessionStorage.setItem(TOKEN, token);

async function respond(path, options = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/v1/${path}`, { ...options, headers });
  if (response.ok) return response;
  const body = await response.json().catch(() => null);
  const text = body?.detail ?? response.statusText;
  throw Object.assign(new Error(typeof text === "string" ? text : JSON.stringify(text)), { status: response.status });
}

const request = async (path, options) => (await respond(path, options)).json().catch(() => null);

/** A list repeats its key, and null leaves it out. */
export function read(route, query = {}) {
  const pairs = Object.entries(query).flatMap(([key, value]) => [value ?? []].flat().map((one) => [key, one]));
  return request(`teaching/${route}?${new URLSearchParams(pairs)}`);
}

/** Shows a refusal to the user, and then gives undefined. */
async function send(path, body) {
  try {
    const headers = { "Content-Type": "application/json" };
    return { answer: await request(path, { method: "POST", headers, body: JSON.stringify(body) }) };
  } catch (error) {
    notify(error.message, true);
  } finally {
    hooks.poll();
  }
}

export const act = (action) => send("actions?wait=false", action);
export const setPaused = (paused) => send(paused ? "pause" : "resume");
export const setSpeed = (speed) => send("speed", { speed });
export const step = (onu) => send("step", { to: "message", onu });
export const runFor = (duration) => send("step", { duration });
export const post = (route, body) => send(`teaching/${route}`, body);
export const reveal = () => post("reveal");

async function restarting(path, body) {
  state.restarting = true;
  if (!(await send(path, body))) state.restarting = false;
}

export const restart = () => restarting("reset");
export const openNetwork = (what, name) => restarting("teaching/open", { what, name });
export const runText = (text) => restarting("teaching/apply", { text });

export function offerDownload(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function download(path, name) {
  try {
    offerDownload(await (await respond(path)).blob(), name);
  } catch (error) {
    notify(error.message, true);
  }
}

/** Downloads the network file that replays this run, or shows why there can be none. */
export const save = () => download("replay", "replay.yaml");
export const saveCapture = () => download("capture", `${state.network.name || "pon"}.pcapng`);
