// What the browser keeps across visits: preferences, answers and drafts. It may refuse to keep anything.

export function recall(name) {
  try {
    return localStorage.getItem(`ponemu.${name}`);
  } catch {
    return null;
  }
}

export function keep(name, text) {
  try {
    localStorage.setItem(`ponemu.${name}`, text);
  } catch {}
}

export function recallData(name) {
  try {
    return JSON.parse(recall(name));
  } catch {
    return null;
  }
}

export const keepData = (name, data) => keep(name, JSON.stringify(data));
