// Full screen is for the whole player, with its messages and buttons.

import { find } from "./dom.js";

export const noticeTrackID = "notice";

export function setUpFullScreen(video, onChange) {
  for (const event of ["webkitbeginfullscreen", "webkitendfullscreen"]) video.addEventListener(event, onChange);
  document.addEventListener("fullscreenchange", onChange);
  if (!document.fullscreenEnabled) return; // as on an iPhone, whose video has its own
  const toggle = () => (document.fullscreenElement ? document.exitFullscreen() : find("#player").requestFullscreen()).catch(onChange);
  find("#fullscreen").addEventListener("click", toggle);
  // Only Chromium lets a page take the video's own button away, and with it the double click.
  if (video.controlsList?.supports("nofullscreen")) {
    video.controlsList.add("nofullscreen");
    video.addEventListener("dblclick", toggle);
  }
}

// Where a browser fills the screen with the video alone, only a cue can be drawn on it.
export function showOnBareVideo(video, text) {
  const bare = document.fullscreenElement === video || (!document.fullscreenElement && video.webkitDisplayingFullscreen);
  const wanted = bare ? text : "";
  const shown = video.querySelector(`#${noticeTrackID}`);
  if ((shown?.dataset.text ?? "") === wanted) return;
  shown?.remove();
  if (wanted === "") return;
  const escaped = wanted.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(". ", ".\n");
  const file = `WEBVTT\n\n00:00.000 --> 9999:00:00.000 line:5\n${escaped}\n`;
  const element = Object.assign(document.createElement("track"), {
    id: noticeTrackID, kind: "subtitles", label: "Messages", src: `data:text/vtt;charset=utf-8,${encodeURIComponent(file)}`,
  });
  element.dataset.text = wanted;
  video.append(element);
  element.track.mode = "showing";
}
