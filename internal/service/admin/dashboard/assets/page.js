// The page as a whole: the summary, the filter and the points in order of urgency.

import { reload } from "./actions.js";
import { h, inUse } from "./dom.js";
import * as format from "./format.js";
import { recentRate } from "./graph.js";
import { icon, mark, outcome } from "./icons.js";
import { linkNotice, serverNotices } from "./notices.js";
import { heading, row } from "./row.js";
import { needsWelcome, welcome } from "./setup.js";
import { age, changed, connected, state } from "./state.js";
import { isOnAir, isSending, playerCount, troubles } from "./trouble.js";

const groups = {
  all: ["All", () => true],
  trouble: ["Trouble", (e) => e.troubles.length > 0],
  on: ["On air", (e) => isOnAir(e.point)],
  off: ["Off air", (e) => !isOnAir(e.point) && e.point.state !== "folder"],
};

const names = new Intl.Collator(undefined, { numeric: true });

function urgency({ point, troubles }) {
  if (troubles[0]?.level === "fault") return isSending(point) ? 1 : 0;
  return troubles.length > 0 ? 2 : isOnAir(point) ? 3 : 4;
}

export function page() {
  return [
    h("header.bar",
      h("span.brand", h("img", { src: "assets/icon.svg", alt: "" }), "wmbridge"),
      state.server && h("span.about", format.list(state.server.version, connected() && `up ${format.duration(age(state.server.started))}`)),
      h("span.link", connected() ? mark("good", "Connected", "live") : linkNotice() ? mark("fault", "Not connected") : mark("idle", "Connecting", "busy")),
      h("button.button", { id: "reload", onclick: reload }, "Reload settings")),
    h("div.alarm", { role: "alert" }, linkNotice()),
    state.server && overview(),
  ];
}

function overview() {
  const entries = state.points.map((point) => ({ point, troubles: troubles(point) }))
    .sort((a, b) => urgency(a) - urgency(b) || names.compare(a.point.name, b.point.name));
  const notices = serverNotices();
  return h("main", { class: !connected() && "stale", tabindex: "-1" },
    h("div.summary", h("h1", { "aria-live": "polite" }, verdict(entries, notices)), totals()),
    outcome(state.reloadStatus),
    h("div.notices", { "aria-live": "polite" }, notices),
    needsWelcome() && welcome(),
    entries.length > 0 && [filter(entries), list(entries)]);
}

function verdict(entries, notices) {
  if (!connected()) return mark("idle", "Last known state", "busy");
  const n = entries.filter(groups.trouble[1]).length;
  if (n > 0) return mark(entries[0].troubles[0].level, `${format.count(n, "point")} ${n === 1 ? "needs" : "need"} attention`);
  if (notices.length > 0) return mark("warning", "The server needs attention");
  if (state.points.some(isSending)) return mark("good", "All is well");
  return mark("idle", needsWelcome() ? "No stream yet" : "Nothing is on the air");
}

function totals() {
  const sum = (f) => state.points.reduce((total, point) => total + f(point), 0);
  const total = (name, value, of) => h("div", h("dt", name), h("dd", value, of && h("span.muted", ` of ${format.number(of)}`)));
  return h("dl.totals",
    total("On air", String(sum(isOnAir)), sum((p) => p.state !== "folder") || null),
    total("Players", format.number(sum(playerCount))),
    total("Coming in", format.bitrate(sum(recentRate))),
    total("Connections", format.number(state.server.connections)));
}

function set(change) {
  Object.assign(state, change);
  changed();
}

const filter = (entries) =>
  h("div.filter", { role: "search" },
    h("div.groups", { role: "radiogroup", "aria-label": "Points to show" }, Object.entries(groups).map(([group, [title, has]]) =>
      h("label", h("input.unseen", { type: "radio", name: "group", value: group, checked: state.group === group, onchange: () => set({ group }) }),
        h("span", title, h("span.muted", ` ${entries.filter(has).length}`))))),
    h("label.search", icon("search"),
      h("input", {
        id: "search", type: "search", placeholder: "Name, address or error", autocomplete: "off", "aria-label": "Filter the points", "aria-keyshortcuts": "/",
        created: (input) => (input.value = state.query),
        oninput: ({ target }) => set({ query: target.value }),
      }),
      h("kbd", { "aria-hidden": "true" }, "/")));

// matches reports whether each word of the filter is somewhere in a point.
function matches({ point, troubles }) {
  const words = state.query.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length === 0) return true;
  const peers = [point.source, point.fallback, ...point.players].flatMap((peer) => [peer?.address, peer?.agent, peer?.user]);
  const text = [point.name, point.title, ...peers, ...troubles.flatMap((t) => [t.what, t.why])].filter(Boolean).join("\n").toLowerCase();
  return words.every((word) => text.includes(word));
}

function list(entries) {
  // A point that stops matching stays for as long as the operator is working in it.
  const busy = document.activeElement.closest(".point") ?? [...document.querySelectorAll(".point:has(.detail)")].find(inUse);
  const shown = entries.filter((e) => (groups[state.group][1](e) && matches(e)) || e.point.name === busy?.dataset.point);
  return h("div.points", heading(), h("div.rows", shown.map(row)),
    shown.length === 0 && h("p.nothing", state.group === "trouble" && !state.query ? "No point is in trouble." : "No point matches."));
}
