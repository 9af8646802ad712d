// The latest events of note in the whole network, and what the network file was warned of.

import { h } from "./dom.js";
import { clock, describe, isTrouble } from "./format.js";
import { icon } from "./icons.js";
import { change, chooseSerial, chosenOnu, state } from "./store.js";
import { card, option, roving, toggle } from "./widgets.js";

const SIDES = { olt: "OLT", onu: "ONU", odn: "Fibre" };

const only = { trouble: false, own: false };
const cursor = { n: null };

const complaints = (title, lines) =>
  lines.length > 0 &&
  card(
    title,
    null,
    lines.map((line) => h("p.trouble", icon("warning"), line)),
  );

function draw() {
  const serial = chosenOnu()?.serial;
  const concerns = (event) => event.onu === serial || event.serials?.includes?.(serial);
  const events = state.journal
    .filter((event) => (!only.trouble || isTrouble(event)) && (!only.own || concerns(event)))
    .reverse();
  const stop = events.find((event) => event.n === cursor.n) ?? events[0];
  const row = (event) => {
    const pick = () => {
      change(cursor, { n: event.n });
      if (event.onu) chooseSerial(event.onu);
    };
    return h(
      "div.entry",
      { key: event.n, ...option(event.n === cursor.n, pick, event === stop) },
      h("time", clock(event.t)),
      h("span.serial", event.onu ?? (event.port === null ? "" : `port ${event.port}`)),
      h("span.hint", event.event === "action" ? "Action" : event.event === "expectation" ? "Check" : SIDES[event.side]),
      h("span", { class: isTrouble(event) && "trouble" }, isTrouble(event) && icon("warning"), describe(event)),
    );
  };
  const filter = (label, name) => toggle(label, only[name], () => change(only, { [name]: !only[name] }));
  return h(
    "div.stack",
    complaints("Warnings about the network file", state.network.warnings),
    complaints("Failures of the scenario", state.now.scenario.failures),
    h(
      "section.card",
      h(
        "div.toolbar",
        filter("Trouble only", "trouble"),
        filter("Chosen ONU only", "own"),
        h("span.hint.pushed", "The latest come first"),
      ),
      events.length
        ? h("div.journal", { role: "listbox", "aria-label": "Events", onkeydown: roving(".entry") }, events.map(row))
        : h("p.journal.hint", "No such event yet."),
    ),
  );
}

export default { title: "Events", draw };
