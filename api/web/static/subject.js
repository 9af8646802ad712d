// The chosen ONU, part or port: its readings, and the controls that act on it.

import { act } from "./api.js";
import { elementControls, onuControls, portControls } from "./controls.js";
import { h } from "./dom.js";
import { STANDARDS, capital, describeAction, fixed, short, signed, whole } from "./format.js";
import { icon } from "./icons.js";
import { change, chosenOnu, chosenPort, livePort, notify, state } from "./store.js";
import { faultChips, spareChips } from "./tree.js";
import { badge, button, readings, toneOf } from "./widgets.js";

const asking = { about: null };

const POWER_SAVING = { doze: "doze", cyclic: "cyclic sleep", watchful: "watchful sleep" };

const identify = (control) => JSON.stringify(control.action);

async function carryOut(action) {
  if (await act(action))
    notify(capital(describeAction(action)) + (state.now.paused ? ". Step or run to see what follows." : ""));
}

function closeForm() {
  const opener = document.querySelector('.controls [aria-expanded="true"]');
  change(asking, { about: null });
  opener?.focus();
}

function field({ key, label, unit, options, value, ...limits }) {
  const created = (input) => (input.value = value);
  const input = options
    ? h(
        "select",
        { name: key, created },
        options.map(([option, text]) => h("option", { key: option, value: String(option) }, text)),
      )
    : h("input", { name: key, type: "number", required: true, created, ...limits });
  return h("label", label, input, unit);
}

function form(control) {
  const onsubmit = (event) => {
    event.preventDefault();
    const entered = ({ key, options }) => [key, (options ? JSON.parse : Number)(event.target.elements[key].value)];
    carryOut({ ...control.action, ...Object.fromEntries(control.fields.map(entered)) });
    closeForm();
  };
  const created = ({ elements: [first] }) => {
    first.focus();
    first.select?.();
  };
  return h(
    "form.asking",
    {
      key: identify(control),
      "aria-label": control.label,
      onsubmit,
      created,
      onkeydown: ({ key }) => key === "Escape" && closeForm(),
    },
    control.fields.map(field),
    button("Apply", null, { type: "submit", class: "primary" }),
    button("Cancel", closeForm),
  );
}

function controlButton(control) {
  const { key, label, symbol, fields, unavailable, action } = control;
  const props = { key: key ?? label, symbol, unavailable };
  if (!fields) return button(label, () => carryOut(action), props);
  const open = asking.about === identify(control);
  return button(`${label}…`, () => change(asking, { about: open ? null : identify(control) }), {
    ...props,
    "aria-expanded": open,
  });
}

function controls(groups) {
  const entries = Object.entries(groups).map(([name, group]) => [name, group.filter(Boolean)]);
  const open = entries
    .flatMap(([, group]) => group)
    .find((control) => control.fields && identify(control) === asking.about);
  const group = ([name, members]) =>
    h("div.group", { key: name, role: "group", "aria-label": name }, h("span", name), members.map(controlButton));
  return h(
    "div.controls",
    entries.length
      ? entries.map(group)
      : h("p", "Give this element a name in the network file, and it can be cut or bent here."),
    open && form(open),
  );
}

const alarmChips = (alarms) => alarms.map((name) => h("span.chip.bad", icon("warning"), name));

function aboutOnu(onu, port, live) {
  const now = onu.substate ?? onu.state;
  const title = state.network.machines[onu.standard]?.states.find((one) => one.name === now)?.title;
  const health = onu.out_of_budget ? `In service, but ${onu.out_of_budget}.` : "In service.";
  const verdict = onu.why ? `${capital(onu.why)}.` : onu.in_service ? health : "Not in service.";
  return [
    h(
      "div.heading",
      badge(onu),
      h("h2.serial", onu.serial),
      h("p.verdict", { class: toneOf(onu) }, title && onu.state !== "off" && h("b", `${title}.`), verdict),
      faultChips(onu.faults),
      alarmChips(onu.alarms),
    ),
    readings([
      ["ONU-ID", onu.onu_id ?? fixed(null)],
      port.plan && ["Channel", onu.channel ?? fixed(null)],
      port.standard !== "ptp-wdm" && ["Ranged at", fixed(onu.distance_km, 3), "km"],
      port.standard !== "ptp-wdm" && ["Equalization", whole(onu.eqd_bits), "bits"],
      ["Launches", signed(onu.tx_dbm), "dBm"],
      port.levelling && ["Power mode", onu.power_mode ?? fixed(null)],
      ["OLT receives", fixed(onu.olt_rx_dbm), "dBm"],
      ["ONU receives", fixed(onu.onu_rx_dbm), "dBm"],
      port.plan && ["Laser offset", signed(onu.tx_offset_ghz), "GHz"],
      port.power_saving && ["Power saving", POWER_SAVING[onu.power_saving] ?? "awake"],
      ["MIB", onu.mib_synced ? "in sync" : fixed(null)],
    ]),
    controls(onuControls(onu, port, live)),
  ];
}

const portReadings = (port, live) =>
  readings([
    ["In service", live.operating, `of ${live.onu_count}`],
    live.active_side && ["Feeder in use", live.active_side],
    ["Loss class", port.class],
    ["Launches", signed(port.launch_dbm), "dBm"],
    ["Downstream", fixed(port.down.rate_mbps / 1000, 2), `Gbit/s at ${short(Math.round(port.down.wavelength_nm))} nm`],
    ["Upstream", fixed(port.up.rate_mbps / 1000, 2), `Gbit/s at ${short(Math.round(port.up.wavelength_nm))} nm`],
    port.plan && ["Channels", port.plan.up_ghz.length, `${short(port.plan.spacing_ghz)} GHz apart`],
  ]);

export function subjectPanel() {
  const [port, live, { element, drop }] = [chosenPort(), livePort(), state.subject];
  const node = element !== undefined && port.tree.find((one) => one.element === element);
  const onu = drop !== undefined && chosenOnu();
  const heading = (symbol, title, note, chips) =>
    h("div.heading", icon(symbol), h("h2", title), h("p.verdict", note), chips);
  const content = onu
    ? aboutOnu(onu, port, live)
    : [
        node
          ? heading(
              node.kind,
              node.name ?? capital(node.label),
              `${capital(node.label)}, on port ${port.port}.`,
              faultChips(live.faults?.[element]),
            )
          : heading("olt", `Port ${port.port}`, `${STANDARDS[port.standard]}${live.enabled ? "" : ", turned off"}.`, [
              spareChips(live),
              alarmChips(live.alarms),
            ]),
        portReadings(port, live),
        controls(node ? elementControls(node, live) : portControls(port, live)),
      ];
  return h("section.subject", { "aria-label": "The chosen item" }, content);
}
