// A point at a glance: one row, and under it what is wrong.

import { toggle } from "./actions.js";
import { watchURL } from "./addresses.js";
import { detail } from "./detail.js";
import { h } from "./dom.js";
import { latestEvent } from "./events.js";
import * as format from "./format.js";
import { recentRate, sparkline } from "./graph.js";
import { icon, mark } from "./icons.js";
import { picture } from "./pictures.js";
import { age, connected, desk } from "./state.js";
import { isBehind, isSending, playerCount } from "./trouble.js";

// The level, the word and the shape of each state.
const states = {
  live: ["good", "Live", "live"],
  fallback: ["warning", "Fallback", "fallback"],
  waiting: ["fault", "Waiting", "waiting"],
  stopped: ["fault", "Stopped", "fault"],
  idle: ["idle", "Off air", "idle"],
  folder: ["idle", "Folder", "folder"],
};

const columns = { name: "Point", state: "State", source: "Source", rate: "Bitrate", work: "Processing", players: "Players" };

export const heading = () =>
  h("div.row.heading", { "aria-hidden": "true" }, Object.entries(columns).map(([name, title]) => h(`div.at-${name}`, title)));

const cell = (name, first, second) =>
  h(`div.at-${name}`, h("span.unseen", `${columns[name]}: `),
    h("div.first", first || h("span.muted", "–")), second && h("div.second", { title: typeof second === "string" && second }, second));

export function row({ point, troubles }) {
  const { open } = desk(point.name);
  // The whole row opens the point, except for its link and while text is being selected.
  const onclick = ({ target }) => (target.closest("button") || (!target.closest("a") && getSelection().isCollapsed)) && toggle(point);
  return h("article.point", { key: point.name, class: troubles[0] && `has-${troubles[0].level}`, "data-point": point.name },
    h("div.row", { onclick },
      picture(point, "small"),
      h("div.at-name",
        h("h2.first", h("button.name", { "aria-expanded": String(open), title: point.name }, point.name)),
        point.title && h("div.second", { title: point.title }, point.title)),
      stateCell(point), sourceCell(point),
      h("div.at-rate", point.state !== "folder" && [sparkline(point), h("span.unseen", "Bitrate: "), h("span.rate", recentRate(point) > 0 && format.bitrate(recentRate(point)))]),
      workCell(point), playersCell(point),
      h("a.at-watch", { href: watchURL(point), target: "_blank", rel: "noreferrer", "aria-label": `Watch ${point.name}` }, "Watch", icon("out")),
      h("div.at-open", { class: open && "open" }, icon("open"))),
    troubles.length > 0 && h("ul.troubles", troubles.map((t) =>
      h("li", { class: t.level }, icon(t.level), h("p", h("span.unseen", `${t.level}: `), h("strong", t.what), t.why && ` ${t.why}`)))),
    !open && latestEvent(point),
    open && detail(point));
}

function stateCell(point) {
  const [level, word, shape] = states[point.state] ?? ["idle", point.state, "idle"];
  if (!connected()) return cell("state", mark("idle", "Unknown", "busy"), `was ${word.toLowerCase()}`);
  const since = isSending(point) && (point.fallback ?? point.source)?.since;
  return cell("state", mark(level, word, shape), since && format.duration(age(since)));
}

function sourceCell(point) {
  const source = point.fallback ?? point.source;
  const codecs = ["video", "audio"].map((kind) => point.tracks.find((t) => t.kind === kind)).filter(Boolean)
    .map((t) => [format.codec(t), format.size(t)].filter(Boolean).join(" "));
  const none = point.state === "folder" ? "Files on demand" : point.takes_push ? "No encoder" : "Not connected";
  return cell("source",
    source ? [h("span.muted", `${source.protocol} `), source.address || format.baseName(source.agent)] : h("span.muted", none),
    format.list(codecs));
}

function workCell(point) {
  const { running, engine, speed } = point.transcode;
  const pace = running && isSending(point) && speed > 0 && `${speed.toFixed(2)}×`;
  return cell("work",
    running && engine ? [`${engine} `, isBehind(point) ? mark("warning", pace || "stalled") : pace] : point.state !== "folder" && h("span.muted", "Not transcoding"),
    format.list(point.plugins.length > 0 && format.count(point.plugins.length, "plugin"), (point.captions || point.announcements) && "speech",
      point.recording && "record", point.forward.length > 0 && "forward"));
}

const playersCell = (point) =>
  cell("players",
    playerCount(point) > 0 && [format.number(playerCount(point)), h("span.unit", playerCount(point) === 1 ? " player" : " players"), point.slow_players > 0 && mark("warning", `${point.slow_players} slow`)],
    format.playerCounts(point));
