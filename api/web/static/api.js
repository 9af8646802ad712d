// The page's only source: the HTTP API of the server that it came from.

import { notify, hooks } from "./store.js";

const TOKEN = "ponemu.token";

export const setToken = (token) => sessionStorage.setItem(TOKEN, token);

async function request(path, options = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/v1/${path}`, { ...options, headers });
  const body = await response.json().catch(() => null);
  if (response.ok) return body;
  const text = body?.detail ?? response.statusText;
  throw Object.assign(new Error(typeof text === "string" ? text : JSON.stringify(text)), { status: response.status });
}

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
export const restart = () => send("reset");
