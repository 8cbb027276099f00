// The pieces that the details of a point are made of.

import { h } from "./dom.js";

export const section = (title, aside, ...children) =>
  h("section.part", { key: title, tabindex: "-1", "data-part": title }, h("header", h("h3", title), aside), ...children);

// facts takes pairs of a name and a value, and leaves out those without a value.
export const facts = (...pairs) =>
  h("dl.facts", pairs.map((pair) => pair?.[1] && h("div", h("dt", pair[0]), h("dd", pair[1]))));

export const lines = (texts) => texts.length > 0 && texts.map((text) => h("div", text));

// literal is for copying: one click selects all of it.
export const literal = (text) => h("code.literal", text);
