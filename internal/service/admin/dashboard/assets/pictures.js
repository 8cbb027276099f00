// Thumbnails. Each costs the server an engine process, so they are fetched one at a
// time, with rests, and only for the points that are on the screen.

import { pointPath, request } from "./api.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { changed, connected, desk, state } from "./state.js";
import { isSending } from "./trouble.js";

// How long a picture lasts, in an open point and in a row, and how long the lack of one.
const openPeriod = 2500;
const rowPeriod = 10_000;
const retryPeriod = 1000;
const minRest = 200;

const pictures = new Map(); // by point: {url, error, at}

const hasVideo = (point) => point.tracks.some((t) => t.kind === "video" && !t.encrypted);

// picture shows a point's latest one, or why there is none.
export function picture(point, size) {
  const taken = pictures.get(point.name);
  const [symbol, why] = excuse(point, taken);
  return h("div.picture", { class: `${size} ${isSending(point) ? "" : "still"}` },
    taken?.url
      ? h("img", { src: taken.url, alt: size === "large" ? `The latest picture of ${point.name}` : "" })
      : h("span.blank", icon(symbol), size === "large" && why));
}

function excuse(point, taken) {
  if (point.state === "folder") return ["folder", "Files on demand"];
  if (point.tracks.length === 0) return ["blank", "No stream"];
  if (point.tracks.some((t) => t.kind === "video" && t.encrypted)) return ["blank", "The picture is encrypted"];
  if (!hasVideo(point)) return ["sound", "Sound only"];
  return ["screen", taken?.error ?? "Waiting for a picture"];
}

export async function takePictures() {
  const began = performance.now();
  dropUnused();
  const name = connected() && !document.hidden && mostOverdue();
  if (name) await take(name);
  // However slow the engine is, it rests for two thirds of the time.
  setTimeout(takePictures, Math.max(2 * (performance.now() - began), minRest));
}

function isOnScreen(element) {
  const box = element.getBoundingClientRect();
  return box.bottom > 0 && box.top < innerHeight;
}

function mostOverdue() {
  // The point is asked first, since to measure its picture would have it laid out.
  const onScreen = new Set([...document.querySelectorAll(".point")]
    .filter((point) => isOnScreen(point) && [...point.querySelectorAll(".picture")].some(isOnScreen))
    .map((point) => point.dataset.point));
  return state.points
    .filter((p) => onScreen.has(p.name) && isSending(p) && hasVideo(p) && dueAt(p) <= performance.now())
    .sort((a, b) => dueAt(a) - dueAt(b))[0]?.name;
}

function dueAt({ name }) {
  const taken = pictures.get(name);
  if (!taken) return 0;
  if (taken.error) return taken.at + rowPeriod;
  return taken.at + (!taken.url ? retryPeriod : desk(name).open ? openPeriod : rowPeriod);
}

async function take(name) {
  const taken = {};
  try {
    const jpeg = await (await request("GET", pointPath(name, "snapshot.jpg?optional"))).blob();
    if (jpeg.type === "image/jpeg") taken.url = URL.createObjectURL(jpeg);
  } catch (error) {
    taken.error = `No picture: ${error.message}`;
  }
  drop(name);
  pictures.set(name, { ...taken, at: performance.now() });
  changed();
}

function dropUnused() {
  const withVideo = new Set(state.points.filter(hasVideo).map((p) => p.name));
  [...pictures.keys()].filter((name) => !withVideo.has(name)).forEach(drop);
}

function drop(name) {
  const url = pictures.get(name)?.url;
  if (!pictures.delete(name)) return;
  if (url) URL.revokeObjectURL(url);
  changed();
}
