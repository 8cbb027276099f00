// What the page knows. Whoever changes it calls changed.

export const state = {
  // "connecting", "connected", "paused" (the tab was hidden), "lost" or "refused".
  link: "connecting",
  refusal: "",
  server: null,
  points: [],
  query: new URLSearchParams(location.search).get("q") ?? "",
  group: "all",
  reloadStatus: null,
};

// Points come and go with their encoders, so the desks of a few absent ones are kept.
const maxAbsent = 32;
const desks = new Map();

// desk returns what the page itself keeps of a point.
export function desk(name) {
  if (!desks.has(name)) {
    desks.set(name, {
      open: false, drafts: {}, statuses: {}, pluginFailedAt: {},
      cues: [], cuesAsked: false, announcements: null, spoke: false, fetching: false,
    });
  }
  return desks.get(name);
}

export function setPoints(points) {
  notePluginFailures(state.points, points);
  state.points = points;
  const names = new Set(points.map((p) => p.name));
  const absent = [...desks.keys()].filter((name) => !names.has(name));
  absent.forEach((name, i) => (i < absent.length - maxAbsent ? desks.delete(name) : forget(desks.get(name))));
}

// The API counts a plugin's failures, and does not say when they were.
function notePluginFailures(before, after) {
  const old = new Map(before.map((p) => [p.name, p.plugins]));
  for (const { name, plugins } of after) {
    plugins.forEach(({ path, failures }, i) => {
      if (failures > old.get(name)?.[i]?.failures) desk(name).pluginFailedAt[path] = state.server.now;
    });
  }
}

// forget has the transcript and the announcements fetched again.
function forget(d) {
  d.cuesAsked = false;
  d.announcements = null;
}

export const forgetAll = () => desks.forEach(forget);

export const connected = () => state.link === "connected";

// age is in seconds, by the server's clock, which the browser's may not match.
export const age = (time) => Math.max((Date.parse(state.server.now) - Date.parse(time)) / 1000, 0);

let listener;
let pending = false;

export function onChange(f) {
  listener = f;
}

export function changed() {
  if (pending) return;
  pending = true;
  queueMicrotask(() => {
    pending = false;
    listener();
  });
}

// protocol returns what the server says of a players' protocol. A program that embeds the
// server reads in one that is not listed.
export const protocol = (name) => state.server.protocols.find((p) => p.name === name) ?? { label: name, can_disconnect: false };
