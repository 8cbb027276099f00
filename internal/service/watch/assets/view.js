// Shows the server's status and the player's state.

import { find, setText } from "./dom.js";
import { showOnBareVideo } from "./fullscreen.js";
import { renderQuality } from "./quality.js";

const idleMilliseconds = 4000;
const captionsFailing = "Captions are not working at the moment. There may be speech that is not shown.";

// Returns what covers the picture. A viewer who is behind sees the rest of the broadcast first.
function messageOf(status, player) {
  if (!player.supported) return "This browser can't play the broadcast. Try another browser, or a player such as VLC.";
  if (status.state !== "live") return player.playing ? "" : status.message;
  return player.loading ? "Loading…" : "";
}

function renderTitle(status) {
  if (status.title === undefined) return;
  const title = status.title || document.body.dataset.name;
  for (const element of document.querySelectorAll("title, h1, #station")) setText(element, title);
}

function renderCaptions(status, player, captions) {
  const button = find("#captions");
  const failing = status.captions === "failing";
  const expected = failing || status.captions === "available" || captions.text !== "";
  button.hidden = !expected || !captions.present || (status.state !== "live" && !player.playing);
  button.setAttribute("aria-pressed", captions.on && !failing && !button.hidden);
  button.setAttribute("aria-disabled", failing);
  setText(button, failing ? "Captions unavailable" : "Captions");
  setText(find("#cue"), captions.text);
}

export function render(status, player, captions) {
  const video = find("video");
  const live = status.state === "live";
  const message = messageOf(status, player);
  const over = status.reason === "ended" && message !== "" && !player.paused;
  const notes = live ? [status.message, status.captions === "failing" ? captionsFailing : ""] : [];
  const note = notes.filter(Boolean).join(" ");

  document.body.dataset.state = status.state;
  if (live) document.body.classList.toggle("sound-only", !status.picture);
  const soundOnly = document.body.classList.contains("sound-only");
  find("#player").classList.toggle("playing", player.playing && !player.behindLive);
  find("#player").classList.toggle("over", over);
  video.setAttribute("aria-label", soundOnly ? "The broadcast, sound only" : "The broadcast");

  renderTitle(status);
  renderCaptions(status, player, captions);
  renderQuality(status, player);
  setText(find("#message"), message);
  setText(find("#note"), note);
  showOnBareVideo(video, message || (status.captions === "failing" && live ? captionsFailing : ""));

  find("#badge").hidden = !live || player.loading || player.behindLive || player.blocked;
  find("#live").hidden = !live || !player.behindLive;
  find("#play").hidden = !live || !player.blocked;
  setText(find("#play"), soundOnly ? "Listen" : "Play");
  find("#sound").hidden = !live || !player.started || !video.muted || !status.sound;
  find("#retry").hidden = status.state !== "refused";
  find("#fullscreen").hidden = !document.fullscreenElement && (!document.fullscreenEnabled || soundOnly || over || !video.controls);
  setText(find("#fullscreen"), document.fullscreenElement ? "Exit full screen" : "Full screen");
}

// Marks the player as idle a few seconds after the viewer last used it.
export function watchIdleness() {
  const player = find("#player");
  let timer;
  const wake = () => {
    player.classList.remove("idle");
    clearTimeout(timer);
    timer = setTimeout(() => player.classList.add("idle"), idleMilliseconds);
  };
  for (const event of ["pointermove", "pointerdown", "keydown", "focusin", "playing"]) player.addEventListener(event, wake, true);
}
