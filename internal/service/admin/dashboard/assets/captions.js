// The running transcript, and the fields that add to it.

import { cancel, caption, say, submit } from "./actions.js";
import { h } from "./dom.js";
import { section } from "./facts.js";
import { clock, sentence } from "./format.js";
import { mark, outcome } from "./icons.js";
import { desk } from "./state.js";
import { cueKey, isPending } from "./transcripts.js";
import { isOnAir } from "./trouble.js";

export function captions(point) {
  const { cues } = desk(point.name);
  return section("Transcript", null,
    h("div.transcript", { role: "log", tabindex: "0", "aria-label": `Captions of ${point.name}` },
      cues.length === 0
        ? h("p.note", point.captions ? "Nothing has been said yet." : ["No captions yet. To make them from speech, set ", h("code", "captions.server"), "."])
        : h("ol", cues.map((cue) => h("li", { key: cueKey(cue) }, h("time", { datetime: cue.at }, clock(cue.at)), h("span", { dir: "auto" }, cue.text))))),
    field(point, "caption", "Caption to show", "Send", caption),
    point.announcements
      ? field(point, "say", "Words to speak", "Speak", say)
      : h("p.note", "To speak into the stream, set ", h("code", "announcements.server"), "."),
    point.announcements && queue(point));
}

// field is never disabled, which would take the focus from someone who is typing.
function field(point, name, label, verb, send) {
  const d = desk(point.name);
  const onsubmit = (event) => {
    event.preventDefault();
    submit(point.name, event.target.elements[name], isOnAir(point) ? send : () => Promise.reject(new Error("the point is off the air")));
  };
  return h("form.field", { onsubmit },
    h("input", {
      name, required: true, autocomplete: "off", enterkeyhint: "send", dir: "auto", placeholder: label, "aria-label": `${label} on ${point.name}`,
      created: (input) => (input.value = d.drafts[name] ?? ""),
      oninput: ({ target }) => (d.drafts[name] = target.value),
    }),
    h("button.button", { "aria-disabled": String(!isOnAir(point)) }, verb),
    outcome(d.statuses[name]));
}

// queue has the announcements that are yet to end, and the latest if it has failed.
function queue(point) {
  const all = desk(point.name).announcements ?? [];
  const shown = all.filter((a) => isPending(a) || (a.state === "failed" && a === all.at(-1)));
  return shown.length > 0 && h("ul.queue", shown.map((a) => h("li", { key: a.id },
    { queued: mark("idle", "Queued"), speaking: mark("good", "Speaking", "sound"), failed: mark("fault", "Failed") }[a.state],
    h("span.words", a.text),
    isPending(a) ? h("button.button.small", { onclick: () => cancel(point, a.id), "aria-label": `Cancel announcement ${a.id}` }, "Cancel") : a.error && h("p.note", sentence(a.error)))));
}
