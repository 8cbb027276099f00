// The quality menu, with Auto and each size that the picture comes in.

import { find, setText } from "./dom.js";

export function setUpQuality(player) {
  find("#quality").addEventListener("change", ({ target }) => player.choose(target.value));
}

export function renderQuality(status, player) {
  const menu = find("#quality");
  const video = find("video");
  const renditions = [...player.renditions].sort((a, b) => b.height - a.height);
  const [auto, ...sizes] = menu.options;
  // An open menu closes, or loses its place, if its options are replaced.
  const wanted = renditions.map(({ name, height }) => new Option(`${height}p`, name));
  const describe = (options) => options.map(({ value, text }) => `${value} ${text}`).join();
  if (describe(sizes) !== describe(wanted)) menu.replaceChildren(auto, ...wanted);
  if (menu.value !== player.choice) menu.value = player.choice;
  setText(auto, player.choice === "" && video.videoHeight > 0 ? `Auto (${video.videoHeight}p)` : "Auto");

  const hidden = renditions.length < 2 || !player.supported || (status.state !== "live" && !player.playing);
  if (hidden && document.activeElement === menu) video.focus();
  menu.hidden = hidden;
}
