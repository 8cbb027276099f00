// Plays the stream with hls.js, or with the browser's own HLS where there is no MediaSource.
// All times are in seconds.

import { Levels } from "./levels.js";

// A player that should advance and does not is shown as stalled, and later started again.
const stalledAfter = 3;
const restartAfter = 10;
// The bounds of how much stays buffered ahead of a jump to the live edge.
const minReserve = 0.5;
const maxReserve = 10;
// A viewer who has paused or gone back is live again within nearLive of the edge, and nobody is beyond farFromLive.
const nearLive = 1.5;
const farFromLive = 10;
// A rendition that the status no longer lists is kept for this long, since its encoder may only be restarting.
const keepRendition = 10;

const now = () => performance.now() / 1000;
const hasMediaSource = () => Boolean(window.Hls?.isSupported());

// Returns the end of the range that holds a time, or that time if there is none.
function rangeEnd(ranges, time) {
  for (let i = 0; i < ranges.length; i++) {
    if (ranges.start(i) <= time && time <= ranges.end(i)) return ranges.end(i);
  }
  return time;
}

const lastEnd = (ranges) => (ranges.length > 0 ? ranges.end(ranges.length - 1) : NaN);

export class Player {
  #video;
  #url;
  #onChange;
  #onCues;
  #hls = null;
  #levels = null;
  #status = {};
  #renditions = []; // each with seenAt, the time of the latest status that had it
  #chosen = ""; // the rendition that the viewer has picked
  #nativeChoice = ""; // that the browser's own HLS was started with
  #stream = ""; // that the player was started for
  #position = 0; // at the last tick
  #advancedAt = 0;
  #reserve = minReserve;
  #heldBack = false; // by the viewer, who has paused or gone back
  #paused = false; // by the viewer
  #blocked = false; // by the browser, until the viewer presses Play
  #mutedToStart = false;

  // onCues is called when hls.js has added cues to the captions.
  constructor(video, url, { onChange, onCues }) {
    this.#video = video;
    this.#url = url;
    this.#onChange = onChange;
    this.#onCues = onCues;
    for (const event of ["playing", "waiting", "ended", "resize", "volumechange"]) video.addEventListener(event, onChange);
    video.addEventListener("error", () => this.#fail());
    video.addEventListener("play", () => {
      this.#paused = this.#blocked = false;
    });
    video.addEventListener("pause", () => {
      if (!video.ended && !video.error && this.started) this.#paused = this.#heldBack = true;
      onChange();
    });
    video.addEventListener("volumechange", () => {
      this.#mutedToStart &&= video.muted;
    });
  }

  get supported() {
    return hasMediaSource() || this.#video.canPlayType("application/vnd.apple.mpegurl") !== "";
  }

  get started() {
    return this.#stream !== "";
  }

  get blocked() {
    return this.started && this.#blocked;
  }

  get paused() {
    return this.#paused;
  }

  get playing() {
    const video = this.#video;
    return this.started && !video.paused && !video.ended && video.readyState >= video.HAVE_FUTURE_DATA;
  }

  // Loading means that the viewer waits for the player: it has yet to start, or has stalled.
  get loading() {
    const video = this.#video;
    return !this.started || (!video.paused && (video.played.length === 0 || now() - this.#advancedAt > stalledAfter));
  }

  get behindLive() {
    return this.started && !this.#blocked && (this.#heldBack || (this.playing && this.#lag() > farFromLive));
  }

  get renditions() {
    return this.#renditions;
  }

  // The name of the rendition to play, or "" for Auto. The viewer's pick holds again if its
  // rendition goes away and comes back.
  get choice() {
    return this.#renditions.some(({ name }) => name === this.#chosen) ? this.#chosen : "";
  }

  choose(name) {
    this.#chosen = name;
    this.#applyChoice();
    this.#onChange();
  }

  // Takes the server's latest status.
  follow(status) {
    this.#status = status;
    if (status.stream) this.#noteRenditions(status.renditions ?? []);
    if (status.state === "refused") this.#stop();
    else if ((status.state === "live" || (status.picture && !status.sound)) && this.supported && status.stream !== this.#stream) this.#start();
    else this.#applyChoice();
    this.#onChange();
  }

  // Watches over playback. It is called a few times a second.
  tick() {
    const video = this.#video;
    const step = video.currentTime - this.#position;
    // A seek moves the time of a frozen player too, so it is no sign of life.
    const advanced = step !== 0 && this.playing && !video.seeking;
    if (advanced || video.paused || this.#status.state !== "live") this.#advancedAt = now();
    if (this.started && step < -1) this.#heldBack = true;
    if (this.started && !video.paused && this.#status.state === "live") {
      if (advanced) this.#keepUp();
      else if (step === 0) this.#growReserve();
      if (now() - this.#advancedAt > restartAfter + this.#reserve) this.#fail();
    }
    this.#position = video.currentTime;
    this.#onChange();
  }

  playLive() {
    this.#paused = this.#heldBack = this.#blocked = false;
    const edge = this.#hls?.liveSyncPosition;
    if (edge && rangeEnd(this.#video.buffered, edge) > edge) {
      this.#video.currentTime = this.#position = edge;
      this.#play();
    } else {
      this.#start();
    }
    this.#onChange();
  }

  unmute() {
    this.#video.muted = false;
  }

  #noteRenditions(offered) {
    const missing = this.#renditions.filter(({ name, seenAt }) => now() - seenAt < keepRendition && !offered.some((r) => r.name === name));
    this.#renditions = [...offered.map((rendition) => ({ ...rendition, seenAt: now() })), ...missing];
  }

  #start() {
    this.#stop();
    const video = this.#video;
    this.#stream = this.#status.stream;
    this.#position = 0;
    this.#advancedAt = now();
    this.#reserve = minReserve;
    this.#heldBack = this.#paused;
    this.#nativeChoice = this.choice;
    if (hasMediaSource()) this.#attachHls();
    else video.src = this.choice ? `${this.#url}?rendition=${encodeURIComponent(this.choice)}` : this.#url;
    video.controls = true;
    if (this.#mutedToStart && !this.#status.picture) video.muted = false;
    if (!this.#paused) this.#play();
  }

  // A player reads the index only once, so it starts again for a rendition that came later: at once
  // if the viewer picks that, and on Auto only when it has stalled. A browser's own HLS can't be told
  // which to play, and is given an index with just that one.
  #applyChoice() {
    if (!this.started || this.#status.state !== "live") return;
    const stalled = this.loading && this.#video.played.length > 0;
    const needed = (this.#status.renditions ?? []).filter(({ name }) => (this.choice ? name === this.choice : stalled));
    const restart = this.#levels ? needed.some(({ name }) => this.#levels.lacks(name)) : this.choice !== this.#nativeChoice;
    if (restart && !this.#paused) this.#start();
    else this.#levels?.apply(this.#renditions, this.choice);
  }

  #attachHls() {
    const hls = new Hls({
      enableCEA708Captions: false, // they repeat the WebVTT captions, in fewer scripts
      enableWorker: false, // it would need a laxer policy
      interstitialsController: undefined, // it would override the starting point of #skipOldTracks
      startLevel: -1, // It measures the link with the smallest rendition, rather than stall on the largest.
      backBufferLength: 30,
      maxLiveSyncPlaybackRate: 1.1,
      liveSyncOnStallIncrease: 0.25,
    });
    hls.on(Hls.Events.ERROR, (_, error) => error.fatal && this.#fail());
    hls.once(Hls.Events.LEVEL_UPDATED, (_, { details }) => this.#skipOldTracks(details));
    hls.on(Hls.Events.BUFFER_CREATED, (_, { tracks }) => {
      // It has begun in the old source all the same, by a cached playlist from before the change.
      const stale = (tracks.audio && !this.#status.sound) || (tracks.video && !this.#status.picture);
      if (stale) queueMicrotask(() => this.#stop());
    });
    hls.on(Hls.Events.MANIFEST_PARSED, () => this.#levels.apply(this.#renditions, this.choice));
    hls.on(Hls.Events.SUBTITLE_FRAG_PROCESSED, this.#onCues);
    hls.loadSource(this.#url);
    hls.attachMedia(this.#video);
    this.#hls = hls;
    this.#levels = new Levels(hls);
  }

  // A MediaSource keeps the tracks of the first segment that it is given, and freezes when one of
  // them stops. Just after a change of source the usual starting point still lies in the old one,
  // so the player starts no earlier than the latest discontinuity.
  #skipOldTracks({ fragments, fragmentHint }) {
    const all = fragmentHint ? [...fragments, fragmentHint] : fragments;
    const first = all.find((fragment) => fragment.cc === all.at(-1).cc);
    const earliest = first.start + 0.05;
    if (first !== all[0] && this.#hls.liveSyncPosition < earliest) this.#hls.startLoad(earliest);
  }

  #stop() {
    this.#stream = "";
    this.#hls?.destroy();
    this.#hls = this.#levels = null;
    this.#video.removeAttribute("src");
    this.#video.load();
    this.#video.controls = false;
  }

  // The next status starts the player again, if there is anything to play.
  #fail() {
    this.#stream = "";
    this.#onChange();
  }

  // Until a page has been used, browsers let it start by itself only without sound.
  // That is of no use where sound is all there is.
  async #play() {
    const video = this.#video;
    try {
      await video.play();
    } catch (error) {
      if (error.name !== "NotAllowedError") return;
      if (this.#status.picture && !video.muted) {
        video.muted = this.#mutedToStart = true;
        this.#play();
      } else {
        this.#blocked = true;
        this.#onChange();
      }
    }
  }

  // Returns how far playback is behind the live edge, or NaN if the browser does not say.
  #lag() {
    return (this.#hls?.liveSyncPosition ?? lastEnd(this.#video.seekable)) - this.#video.currentTime;
  }

  // hls.js makes up for a short stall by playing faster, and not for a long one.
  #keepUp() {
    const video = this.#video;
    const tolerance = Math.max(nearLive, this.#reserve);
    if (this.#lag() < tolerance) this.#heldBack = false;
    if (this.#heldBack || !this.#hls) return;
    const jump = Math.min(this.#lag(), lastEnd(video.buffered) - this.#reserve - video.currentTime);
    if (jump > tolerance) video.currentTime += jump;
  }

  // A decoder wants several frames ahead, which at a low frame rate is seconds. If it waits although
  // there is media ahead, the player stays that much further from the edge. A seek would only start
  // the wait again.
  #growReserve() {
    const video = this.#video;
    const ahead = rangeEnd(video.buffered, video.currentTime) - video.currentTime;
    if (!this.#hls || this.#heldBack || this.playing || ahead < 1 || now() - this.#advancedAt < 1) return;
    this.#reserve = Math.min(Math.max(this.#reserve, ahead + 2), maxReserve);
    this.#hls.targetLatency = this.#reserve;
  }
}
