// What a point's plugins have noticed.

import { h } from "./dom.js";
import { section } from "./facts.js";
import { clock, count, duration } from "./format.js";
import { icon } from "./icons.js";
import { age } from "./state.js";

// For how many seconds the latest event is shown under the point's row.
const eventMatters = 300;

const words = (e) => [h("strong", e.name), " ", h("bdi", e.text)];

export function latestEvent(point) {
  const e = point.events.at(-1);
  return e && age(e.at) < eventMatters &&
    h("p.latest-event", icon("event"), h("span.words", h("span.unseen", "Latest event: "), words(e)), h("span.muted", `${duration(age(e.at))} ago`));
}

export const events = (point) => point.events.length > 0 && section("Events", null,
  h("ol.events", { tabindex: "0", "aria-label": `Events of ${point.name}, newest first` }, point.events.map((e) =>
    h("li", h("time", { datetime: e.at }, clock(e.at)),
      h("p", words(e), h("span.muted", ` ${e.plugin}`, e.dropped_before > 0 && `, after ${count(e.dropped_before, "dropped event")}`)))).reverse()));
