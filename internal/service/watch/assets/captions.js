// Keeps the viewer's choice of captions, whether it was made with the page's button or in the
// video's own menu, through each restart of the player.

import { noticeTrackID } from "./fullscreen.js";

export class Captions {
  #video;
  #wanted = true;
  #track = null; // that the choice has been applied to

  constructor(video, onChange) {
    this.#video = video;
    video.textTracks.addEventListener("addtrack", ({ track }) => {
      if (track.id === noticeTrackID) return;
      track.addEventListener("cuechange", () => {
        this.endRepeats();
        onChange();
      });
      this.#apply();
    });
    video.textTracks.addEventListener("change", () => {
      // Tracks that come or go with a player change their modes too, which is no choice of the viewer's.
      if (video.readyState > 0 && this.#tracks().includes(this.#track)) this.#wanted = this.on;
      onChange();
    });
    video.addEventListener("loadedmetadata", () => this.#apply());
  }

  get present() {
    return this.#tracks().length > 0;
  }

  get on() {
    return this.#showing().length > 0;
  }

  // The text that belongs on screen.
  get text() {
    const cues = this.#showing().flatMap((track) => [...(track.activeCues ?? [])]);
    return cues.map((cue) => cue.getCueAsHTML().textContent).join(" ");
  }

  toggle() {
    this.#wanted = !this.on;
    this.#apply();
  }

  // A cue is in every WebVTT file that it reaches into (RFC 8216 3.5), and hls.js knows it again
  // only up to a discontinuity. So each cue ends where the same text begins again. One that was
  // removed instead would be added anew.
  endRepeats() {
    for (const track of this.#showing()) {
      const latest = new Map();
      for (const cue of [...(track.cues ?? [])]) {
        const text = cue.text?.trim();
        const earlier = latest.get(text);
        if (cue.endTime <= cue.startTime) continue;
        if (earlier?.endTime > cue.startTime) earlier.endTime = cue.startTime;
        latest.set(text, cue);
      }
    }
  }

  #tracks() {
    return [...this.#video.textTracks].filter((track) => ["subtitles", "captions"].includes(track.kind) && track.id !== noticeTrackID);
  }

  #showing() {
    return this.#tracks().filter((track) => track.mode === "showing");
  }

  // A browser's own HLS offers the same captions as WebVTT and as CEA-608. Only the first is shown.
  #apply() {
    const tracks = this.#tracks();
    this.#track = tracks.find((track) => track.kind === "subtitles") ?? tracks[0];
    for (const track of tracks) track.mode = this.#wanted && track === this.#track ? "showing" : "disabled";
  }
}
