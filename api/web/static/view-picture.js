// The running network as a picture.

import { h } from "./dom.js";
import { fixed } from "./format.js";
import { picture } from "./picture.js";
import { choose, state } from "./store.js";
import { card, toneOf } from "./widgets.js";

function portCard(port) {
  const live = state.now.ports[port.port];
  const onus = new Map(live.rows.map((onu) => [onu.drop, onu]));
  const about = ({ drop, element }) => {
    const onu = onus.get(drop);
    if (!onu) return { cut: live.faults[element]?.cut, chosen: element !== undefined && isChosen(port, { element }) };
    const note = `${onu.state} · ${fixed(onu.fibre_km)} km${onu.in_service ? "" : " · no service"}`;
    return { tone: toneOf(onu), note, cut: onu.faults.cut, chosen: isChosen(port, { drop }) };
  };
  const pick = ({ drop, element }) => choose({ port: port.port, ...(drop === undefined ? { element } : { drop }) });
  const isOnSpare = live.active_side === "spare";
  const aboutPart = (node) => (isOnSpare && node.feeder ? { ...about(node), cut: false } : about(node));
  return card(
    `Port ${port.port}`,
    `The lengths are not to scale.${isOnSpare ? " The light takes the spare feeder." : ""}`,
    h("div.scrolls", { tabindex: 0 }, picture(port, state.width - 34, { about: aboutPart, pick, lit: live.enabled })),
  );
}

const isChosen = ({ port }, { element, drop }) =>
  state.subject.port === port && state.subject.element === element && state.subject.drop === drop;

const draw = () => h("div.stack", state.network.ports.filter(({ port }) => state.now.ports[port].rows).map(portCard));

export default { title: "Picture", draw };
