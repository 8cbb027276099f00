// Numbers, times and codecs as an operator reads them.

import { protocol } from "./state.js";

const nbsp = "\u00a0";

function scaled(value, step, units) {
  let i = 0;
  for (; value >= 999.5 && i < units.length - 1; i++) value /= step;
  return `${value.toFixed(i > 0 && value < 9.95 ? 1 : 0)}${nbsp}${units[i]}`;
}

export const bitrate = (n) => scaled(n, 1000, ["b/s", "kb/s", "Mb/s", "Gb/s"]);
export const bytes = (n) => scaled(n, 1024, ["B", "KiB", "MiB", "GiB", "TiB"]);
export const brief = (seconds) => scaled(seconds * 1e9, 1000, ["ns", "µs", "ms", "s"]);

const numbers = new Intl.NumberFormat("en");
export const number = (n) => numbers.format(n);
export const count = (n, noun) => `${number(n)}${nbsp}${noun}${n === 1 ? "" : "s"}`;

export function duration(seconds) {
  const [d, h, min, s] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const text = d ? `${d} d ${h} h` : h ? `${h} h ${min} min` : min ? `${min} min` : `${s} s`;
  return text.replaceAll(" ", nbsp);
}

const clocks = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
export const clock = (time) => clocks.format(new Date(time));

export const list = (...parts) => parts.flat().filter(Boolean).join(" · ");

// sentence starts with a capital, unless its first word is a name, a key or a path.
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]* )/, (c) => c.toUpperCase()).replace(/(?<![.!?])$/, ".");

export const baseName = (path) => path.split(/[\\/]/).at(-1);

const codecs = new Map(Object.entries({
  wmv1: "WMV 7", wmv2: "WMV 8", wmv3: "WMV 9", vc1: "VC-1", mss1: "WM Screen 7", mss2: "WM Screen 9", h264: "H.264",
  wmav1: "WMA 1", wmav2: "WMA", wmapro: "WMA Pro", wmalossless: "WMA Lossless", wmavoice: "WMA Voice",
  script: "Script commands", aac: "AAC", mp3: "MP3", opus: "Opus", pcm_mulaw: "G.711 µ-law", pcm_alaw: "G.711 A-law",
}));

export const codec = (track) => codecs.get(track.codec) ?? track.codec;

export const size = (track) => track.width > 0 && `${track.width}×${track.height}`;

export const track = (t) =>
  list(
    [codec(t) || t.kind, size(t), t.sample_rate && `${t.sample_rate / 1000} kHz`, t.channels && (["mono", "stereo"][t.channels - 1] ?? `${t.channels} channels`)]
      .filter(Boolean).join(" "),
    t.bitrate && bitrate(t.bitrate), t.language, t.encrypted && "encrypted");

export const playerCounts = (point) =>
  list(Object.entries(point.player_counts).map(([name, n]) => `${number(n)}${nbsp}${protocol(name).label}`));
