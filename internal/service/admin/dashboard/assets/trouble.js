// Decides what is wrong with a point, and says it in plain words.

import { baseName, brief, clock, count, duration, sentence } from "./format.js";
import { age, desk } from "./state.js";

// For how many seconds an error is trouble: while the point is not live, and while it is.
const errorMatters = 300;
const errorMattersLive = 60;

export const isSending = (point) => point.state === "live" || point.state === "fallback";
export const isOnAir = (point) => isSending(point) || point.state === "waiting";
export const playerCount = (point) => Object.values(point.player_counts).reduce((sum, n) => sum + n, 0);

// A source of few frames has no speed between them, so the lag must show it too.
export const isBehind = (point) => isSending(point) && point.transcode.running && point.transcode.speed < 0.9 && point.transcode.lag_seconds > 1;

export const isFailing = (speech) => speech?.state === "down" || speech?.state === "failing";

// A fault costs viewers or the recording something, and a warning may come to.
const fault = (what, why) => ({ level: "fault", what, why: why && sentence(why) });
const warning = (what, why) => ({ ...fault(what, why), level: "warning" });

// troubles lists them with the faults first.
export function troubles(point) {
  const all = [source(point), transcoder(point), point.plugins.map((p) => plugin(point, p)), speech(point), outputs(point)].flat(2).filter(Boolean);
  return [...all.filter((t) => t.level === "fault"), ...all.filter((t) => t.level === "warning")];
}

function source({ state, source, last_error: last, tracks }) {
  // An error from before the present source came is over.
  const over = !last || (source && Date.parse(last.at) < Date.parse(source.since));
  const error = !over && age(last.at) < (state === "live" ? errorMattersLive : errorMatters) && last.error;
  switch (state) {
    case "waiting":
      return fault(source ? "The source is connected, but sends nothing." : "The source has gone, and the point waits for it.", error);
    case "fallback":
      return warning("The fallback is playing in place of the source.", error);
    case "stopped":
      return fault("A plugin keeps this point off the air.");
    case "idle":
      return error && fault("Off the air after an error.", error);
    default:
      return [
        error && warning(`An encoder had an error ${duration(age(last.at))} ago.`, error),
        tracks.some((t) => t.encrypted) && warning("The stream is encrypted.", "Only a Windows Media player with its licence can play it"),
      ];
  }
}

function transcoder(point) {
  const { problems, speed, lag_seconds: lag } = point.transcode;
  if (problems.length > 0) return problems.map((problem) => fault("The transcoder has a problem.", problem));
  return isBehind(point) && warning("The transcoder is falling behind.", `It runs at ${speed.toFixed(2)}× and is ${brief(lag)} late`);
}

function plugin(point, { path, running, error, on_error }) {
  if (!error) return null;
  if (running) {
    if (error.startsWith("the replace")) return warning(`Plugin ${baseName(path)} still runs its old code.`, error);
    const at = desk(point.name).pluginFailedAt[path];
    return at && age(at) < errorMatters && warning(`Plugin ${baseName(path)} failed ${duration(age(at))} ago, and runs again.`, error);
  }
  const effect = { bypass: ", and is bypassed", drop: ", and its packets are dropped" }[on_error] ?? "";
  return fault(`Plugin ${baseName(path)} has failed${effect}.`, error);
}

const speech = ({ captions, announcements }) => [
  isFailing(captions) && fault("Speech is not being captioned.", captions.last_error?.error),
  isFailing(announcements) && fault("Announcements can't be spoken.", announcements.last_error?.error),
];

const recording = ({ error, last_error: last, expiring }) => [
  error && fault("Recording has stopped.", error),
  expiring && fault(`${count(expiring.files, "recording")} will be deleted at ${clock(expiring.at)}.`,
    "The settings now keep less. If that is a mistake, change record.keep or record.max_size back before then"),
  last && age(last.at) < errorMatters && warning(`The recording was disturbed ${duration(age(last.at))} ago.`, last.error),
];

const outputs = (point) => [
  ...recording(point.recording ?? {}),
  ...point.forward.map((f) => isDown(f) && fault(`Forwarding to ${f.url} is down.`, f.last_error?.error)),
  point.slow_players > 0 && warning(`${count(point.slow_players, "player")} can't keep up with the stream.`),
];

// One that keeps failing is "connecting" during each try, and must not look well then.
export const isDown = (forward) => forward.state === "down" || (forward.state === "connecting" && forward.last_error && age(forward.last_error.at) < errorMattersLive);
