// The bitrate of the last minute.

import { h } from "./dom.js";
import { bitrate } from "./format.js";

const seconds = 60;

// recentRate is the mean of a few seconds, since keyframes make single ones jump.
export function recentRate({ bitrates }) {
  const recent = bitrates.slice(-4);
  if (!recent.at(-1)) return 0;
  const sent = recent.slice(recent.findIndex(Boolean));
  return sent.reduce((sum, n) => sum + n, 0) / sent.length;
}

// ceiling is a round number above the peak, so that the scale seldom changes.
function ceiling(rates) {
  const peak = Math.max(...rates, 900) * 1.1;
  const unit = 10 ** Math.floor(Math.log10(peak));
  return [1.5, 2, 3, 4, 6, 8, 10].find((n) => n * unit >= peak) * unit;
}

export function sparkline({ bitrates }) {
  const top = ceiling(bitrates);
  const first = seconds - bitrates.length;
  const line = bitrates.map((n, i) => `${first + i},${Math.round(100 - (100 * n) / top)}`).join(" ");
  return h("svg.sparkline", { viewBox: `0 0 ${seconds - 1} 100`, preserveAspectRatio: "none", "aria-hidden": "true" },
    h("path.floor", { d: `M0,100H${seconds - 1}` }),
    bitrates.some(Boolean) && [h("path.area", { d: `M${first},100 ${line}V100z` }), h("path.line", { d: `M${line}` })]);
}

export const graph = (point) =>
  h("figure.graph", { role: "img", "aria-label": `Bitrate of the last minute, at most ${bitrate(Math.max(...point.bitrates, 0))}` },
    h("div.axis", point.bitrates.some(Boolean)
      ? [h("span", bitrate(ceiling(point.bitrates))), h("span", `peak ${bitrate(Math.max(...point.bitrates))}`)]
      : "Nothing has come in"),
    sparkline(point),
    h("div.axis", h("span", `${seconds} s ago`), h("span", "now")));
