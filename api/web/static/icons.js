// Line drawings on a grid of 16.

import { h } from "./dom.js";

const PATHS = {
  logo: "M1.5 8h13M5.5 8c3.5 0 3.5-5 9-5M5.5 8c3.5 0 3.5 5 9 5",
  play: "M4.5 2.5v11l9-5.5z",
  pause: "M5 3v10M11 3v10",
  step: "M3 3v10l7-5zM13 3v10",
  check: "M3.5 14V2.5h9l-2 3 2 3h-9",
  restart: "M2.5 2.5v3.5h3.5M2.8 6A5.5 5.5 0 1 1 2.8 10",
  save: "M8 2v8M4.5 6.8 8 10.2l3.5-3.4M2.5 13.5h11",
  capture: "M1.5 12.5h3C4.5 7 7 3.5 12 3c-1.5 3-1.5 6.5 0 9.5h2.5",
  theme: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 2v12M8 5h5M8 8h6M8 11h5",
  projector: "M1.5 2.5h13v8.5h-13zM8 11v3M5 14h6",
  enlarge: "M2 6V2h4M14 6V2h-4M2 10v4h4M14 10v4h-4",
  help: "M5.5 5.8A2.5 2.5 0 1 1 8 8.3v1.5M8 12.8v.2",
  cut: "M5.8 10.2 12.5 2M10.2 10.2 3.5 2M4.3 10a2 2 0 1 0 .1 0M11.7 10a2 2 0 1 0 .1 0",
  bend: "M1 12h3.5c5.5 0 7-8 3.5-8s-2 8 3.5 8H15",
  stretch: "M1.5 8h13M4.5 5l-3 3 3 3M11.5 5l3 3-3 3",
  repair: "M2.5 8.5l3.5 3.5 7.5-8",
  power: "M8 1.5v6M4.5 4a5.5 5.5 0 1 0 7 0",
  tune: "M1 8c2-8 3.5-6 4.7 0s3 7 4.6 0 3-6 4.7 0",
  warning: "M8 2 1.5 13.5h13zM8 6.5v3.2M8 11.6v.1",
  cross: "M3.5 3.5l9 9M12.5 3.5l-9 9",
  left: "M10 3 5 8l5 5",
  right: "M6 3l5 5-5 5",
  down: "M3 6l5 5 5-5",
  plus: "M3 8h10M8 3v10",
  minus: "M3 8h10",
  olt: "M1.5 3h13v4.5h-13zM1.5 8.5h13V13h-13zM4 5.3h.1M4 10.8h.1",
  fibre: "M8 1v3M8 12v3M8 4a4 4 0 1 0 .1 0M8 6.5a1.5 1.5 0 1 0 .1 0",
  splitter: "M8 2 2 13.5h12z",
  awg: "M5.5 2.5h5L14 13.5H2z",
  amplifier: "M2 2.5h12L8 14z",
  element: "M4.5 4.5h7v7h-7z",
};

export const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, h("path", { d: PATHS[name] ?? PATHS.element }));
