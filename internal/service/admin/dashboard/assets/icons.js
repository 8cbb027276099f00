// Each state has a shape of its own, so that colour is never its only sign.

import { h } from "./dom.js";

const ring = "M8 3.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9z";
const screen = "M2 3.5h12v9H2z";

const paths = {
  live: ring,
  idle: ring,
  good: "m3 8.5 3.2 3.2L13 4.5",
  busy: "M3.5 8h.01M8 8h.01M12.5 8h.01",
  warning: "M8 2 14.5 13.5h-13zM8 6.5v3M8 11.5v.01",
  fault: "M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4zM6 6l4 4M10 6l-4 4",
  waiting: "M5.5 3.5v9M10.5 3.5v9",
  fallback: "M5.5 3 2.5 6l3 3M2.5 6h7.5a3.5 3.5 0 0 1 0 7H7",
  folder: "M2 3.5h4.2l1.5 1.8H14v7.2H2z",
  sound: "M2.5 7v2M5.25 5v6M8 2.5v11M10.75 5.5v5M13.5 7v2",
  event: "M4 14V2.5h8.5l-2 3 2 3H4",
  screen,
  blank: `${screen}M2 12.5l12-9`,
  open: "m4 6 4 4 4-4",
  out: "M5 11l6-6M6 5h5v5",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM10.5 10.5l3 3",
};

export const icon = (name) => h("svg.icon", { class: `icon-${name}`, viewBox: "0 0 16 16", "aria-hidden": "true" }, h("path", { d: paths[name] }));

// mark is a state: its shape and its words, in the colour of its level.
export const mark = (level, text, shape = level) => h("span.mark", { class: level }, icon(shape), h("span", text));

// outcome is where the status of an action appears. Screen readers need it there beforehand.
export const outcome = (status) => h("p.outcome", { role: "status" }, status && mark(status.level, status.text));
