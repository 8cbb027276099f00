// All about an open point.

import { disconnectSource } from "./actions.js";
import { playURLs } from "./addresses.js";
import { captions } from "./captions.js";
import { h } from "./dom.js";
import { events } from "./events.js";
import { facts, lines, literal, section } from "./facts.js";
import * as format from "./format.js";
import { graph } from "./graph.js";
import { mark, outcome } from "./icons.js";
import { picture } from "./pictures.js";
import { players } from "./players.js";
import { encoderSettings, needsWelcome } from "./setup.js";
import { age, desk } from "./state.js";
import { isBehind, isDown, isFailing, isSending } from "./trouble.js";

export function detail(point) {
  const play = section("Play", null, facts(...playURLs(point).map(([name, url]) => [name, literal(url)])));
  if (point.state === "folder") return h("div.detail.of-folder", h("div.column", play), players(point));
  return h("div.detail",
    h("div.column", h("div.monitor", picture(point, "large"), graph(point)), play),
    h("div.column", source(point), transcoder(point), plugins(point), recording(point)),
    h("div.column", events(point), captions(point), speech(point), forwarding(point)),
    players(point));
}

const ago = (time) => `${format.duration(age(time))} ago`;

const lastError = (e) => e && ["Last error", [format.sentence(e.error), h("span.muted", ` ${ago(e.at)}`)]];

// origin returns the facts that say where a source comes from.
function origin({ publisher, address, agent }) {
  if (publisher) return [["Push from", address || agent], address && ["Encoder", agent]];
  return address ? [["Pull from", address], ["URL", agent]] : [["File", agent]];
}

function source(point) {
  const { source, fallback } = point;
  return section("Source",
    source && h("button.button.small", { onclick: () => disconnectSource(point) }, `Disconnect ${point.takes_push ? "encoder" : "source"}`),
    !source && !point.takes_push && h("p.note", "Not connected. Its settings name a source or a redirect, so it takes no push."),
    !source && point.takes_push && (needsWelcome() && !point.last_error ? h("p.note", "No encoder yet.") : encoderSettings(point.name)),
    facts(
      ...(source ? origin(source) : []),
      source?.user && ["User", source.user],
      source && ["Received", `${format.bytes(source.bytes)} in ${format.duration(age(source.since))}`],
      fallback && ["Fallback", fallback.agent],
      ["Title", point.title],
      ["Tracks", lines(point.tracks.map(format.track))],
      lastError(point.last_error)),
    outcome(desk(point.name).statuses.source));
}

function transcoder(point) {
  const t = point.transcode;
  if (t.when === "never") return section("Transcoder", mark("idle", "Off"));
  let status = mark("idle", t.when === "on_demand" ? "On demand" : "Idle");
  if (t.problems.length > 0) status = mark("fault", "Has a problem");
  else if (isBehind(point)) status = mark("warning", "Behind");
  else if (t.running) status = mark("good", "Running");
  return section("Transcoder", status, facts(
    t.running && ["Engine", t.engine],
    t.running && isSending(point) && ["Speed", t.speed > 0 ? `${t.speed.toFixed(2)}× real time · ${Math.round(t.lag_seconds * 1000)} ms behind` : "–"],
    ["Output", lines(t.tracks.map(format.track))],
    t.running && ["Renditions", format.list(t.renditions.map((r) => (r.active ? r.name : `${r.name} (not made)`)))],
    ["So far", format.list(t.restarts > 0 && format.count(t.restarts, "restart"), t.overruns > 0 && format.count(t.overruns, "overrun"))]));
}

// item is one of several things in a section, with its own state.
const item = (name, status, ...notes) =>
  h("li.item", h("div.title", name, status), notes.map((note) => note && h("p.note", note)));

const failures = (n) => format.count(n, "failure");

const errorNote = (e) => e && `Last error, ${ago(e.at)}: ${e.error}`;

const plugins = (point) => point.plugins.length > 0 && section("Plugins", null, h("ul", point.plugins.map((p) =>
  item(h("span", { title: p.path }, format.baseName(p.path), h("span.muted", ` ${p.stage}`)),
    p.running ? mark("good", "Running") : p.error ? mark("fault", "Failed") : mark("idle", "Idle"),
    format.list(p.seconds_per_packet > 0 && `${format.brief(p.seconds_per_packet)} a packet`, failures(p.failures), format.count(p.packets_in, "packet"),
      p.packets_dropped > 0 && `${format.number(p.packets_dropped)} dropped`, p.memory_bytes > 0 && format.bytes(p.memory_bytes),
      p.events > 0 && format.count(p.events, "event"), p.events_dropped > 0 && `${format.count(p.events_dropped, "event")} over the limit`),
    format.list(Object.entries(p.metrics).map(([name, value]) => `${name} ${format.number(value)}`)),
    p.error && `Last error: ${p.error}`))));

function recording({ recording: r }) {
  if (!r) return null;
  return section("Recording", r.error ? mark("fault", "Stopped") : r.file ? mark("good", "Writing") : mark("idle", "Idle"), facts(
    r.file && ["File", h("span", { title: r.file }, format.baseName(r.file))],
    ["Written", `${format.bytes(r.bytes)} in ${format.count(r.files, "file")}`],
    r.error && ["Error", format.sentence(r.error)],
    lastError(r.last_error)));
}

const capital = (word) => word[0].toUpperCase() + word.slice(1);

const forwarding = (point) => point.forward.length > 0 && section("Forwarding", null, h("ul", point.forward.map((f) =>
  item(h("span", f.url), isDown(f) ? mark("fault", "Down") : mark(f.state === "sending" ? "good" : "idle", capital(f.state)),
    f.failures > 0 && failures(f.failures), errorNote(f.last_error)))));

function speech({ captions: c, announcements: a }) {
  const server = (job, s, ...figures) =>
    item(h("span", job, h("span.muted", ` ${s.server}`)), mark(isFailing(s) ? "fault" : s.state === "connected" ? "good" : "idle", capital(s.state)),
      format.list(...figures, s.failures > 0 && failures(s.failures)), errorNote(s.last_error));
  return (c || a) && section("Speech", null, h("ul",
    c && server("Recognizer", c, format.count(c.utterances, "utterance"), c.pending > 0 && `${c.pending} pending`, c.missed > 0 && `${format.number(c.missed)} missed`),
    a && server("Synthesizer", a)));
}
