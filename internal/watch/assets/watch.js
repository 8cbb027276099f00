// The watch page. It asks the server how the point stands, and starts a player
// whenever there is a stream that it is not playing yet.

const find = (selector) => document.querySelector(selector);
const video = find("video");

// Not location.href, which may hold a login that fetch would refuse.
const point = location.origin + location.pathname.replace(/\/+$/, "");
const index = `${point}/index.m3u8`;

// A player that should advance and has not for this long is started again.
const stuckAfter = 12000;
// The bounds, in seconds, of how much stays buffered ahead of a jump to the live edge.
const minReserve = 0.5;
const maxReserve = 10;

let status = { state: document.body.dataset.state, message: find("#message")?.textContent };
let stream = ""; // that the player was started for
let hls = null;
let advancedAt = 0;
let position = -1;
let reserve = minReserve;
let wantsCaptions = true;
let heldBack = false; // by the viewer, who has paused or gone back

const hasMediaSource = () => Boolean(window.Hls?.isSupported());
const canPlay = () => hasMediaSource() || video.canPlayType("application/vnd.apple.mpegurl") !== "";
const subtitles = () => [...video.textTracks].filter((track) => track.kind === "subtitles");

function stop() {
  hls?.destroy();
  hls = null;
  stream = "";
  video.removeAttribute("src");
  video.load();
  video.controls = false;
}

function start(id) {
  const paused = stream !== "" && video.paused && video.played.length > 0 && !video.ended;
  stop();
  stream = id;
  advancedAt = Date.now();
  position = -1;
  reserve = minReserve;
  heldBack = paused;
  if (hasMediaSource()) {
    // CEA-608 has the same captions in fewer scripts, and a worker would need a laxer policy.
    hls = new Hls({
      enableCEA708Captions: false,
      enableWorker: false,
      backBufferLength: 30,
      maxLiveSyncPlaybackRate: 1.1,
      liveSyncOnStallIncrease: 0.25,
    });
    hls.on(Hls.Events.ERROR, (_, error) => error.fatal && failed());
    hls.loadSource(index);
    hls.attachMedia(video);
  } else {
    video.src = index;
  }
  video.controls = true;
  if (!paused) play();
}

// The next status starts the player again, if there is anything to play.
function failed() {
  stream = "";
  show();
}

// Browsers let a page start by itself only without sound, until it has been used.
async function play() {
  try {
    await video.play();
  } catch (error) {
    if (error.name === "NotAllowedError" && !video.muted) {
      video.muted = true;
      play();
    }
  }
}

// hls.js makes up for a short stall by playing faster, and not for a long one.
function keepUp() {
  const edge = hls?.liveSyncPosition;
  if (!edge || video.buffered.length === 0 || status.state !== "live") return;
  const end = video.buffered.end(video.buffered.length - 1);
  if (video.paused && video.played.length > 0 || video.currentTime < position - 1) heldBack = true;
  if (video.paused) return;
  if (video.seeking || video.readyState < video.HAVE_FUTURE_DATA) {
    // A decoder wants several frames ahead, which at a low frame rate is seconds. A seek would only start that wait again.
    const ahead = end - video.currentTime;
    if (!heldBack && video.currentTime === position && ahead + 2 > reserve && ahead > 1) hls.targetLatency = reserve = Math.min(ahead + 2, maxReserve);
    return;
  }
  const behind = Math.min(edge, end - reserve) - video.currentTime;
  if (behind < Math.max(1.5, reserve)) heldBack = false;
  else if (!heldBack) video.currentTime += behind;
}

function showCue() {
  const cues = subtitles().filter((track) => track.mode === "showing").flatMap((track) => [...(track.activeCues ?? [])]);
  setText(find("#cue"), cues.map((cue) => cue.getCueAsHTML().textContent).join(" "));
}

function showCaptions() {
  if (hls) {
    hls.subtitleTrack = wantsCaptions ? 0 : -1;
    return;
  }
  for (const track of subtitles()) track.mode = wantsCaptions ? "showing" : "disabled";
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function show() {
  const live = status.state === "live";
  const hasPicture = stream !== "" && !video.ended && video.readyState >= video.HAVE_FUTURE_DATA;
  let message = "";
  if (!canPlay()) message = "This browser can't play HLS. Open one of the addresses below in a player.";
  else if (!live && (!hasPicture || video.paused)) message = status.message;
  else if (stream === "") message = "Starting…";
  setText(find("#message"), message);
  setText(find("#note"), live ? status.message : "");
  if (status.title !== undefined) {
    document.title = status.title || document.body.dataset.name;
    setText(find("h1"), document.title);
  }
  document.body.dataset.state = status.state;
  if (video.readyState > 0) document.body.classList.toggle("sound-only", video.videoWidth === 0);
  showCue();
  find("#badge").hidden = !live;
  find("#sound").hidden = !video.muted || stream === "";
  find("#captions").hidden = subtitles().length === 0 || stream === "";
  find("#captions").setAttribute("aria-pressed", subtitles().some((track) => track.mode === "showing"));
}

async function ask() {
  try {
    const answer = await fetch(`${point}?status`, { signal: AbortSignal.timeout?.(10000) });
    if (answer.ok) return await answer.json();
    if (answer.status === 401 || answer.status === 403) {
      return { state: "refused", message: "You may not watch this stream. Reload the page to log in." };
    }
  } catch {
    // It is asked again.
  }
  return { state: "unreachable", message: "The server can't be reached. Trying again…" };
}

async function follow() {
  while (status.state !== "refused") {
    status = await ask();
    // A player that starts just as the picture ends can begin in the last segment that has one, and keep it.
    const frozen = status.state === "live" && video.videoWidth > 0 && !status.stream.includes("h264");
    if (video.paused || status.state !== "live" || (video.currentTime !== position && !frozen)) advancedAt = Date.now();
    keepUp();
    position = video.currentTime;
    const stuck = Date.now() - advancedAt > stuckAfter;
    if (status.state === "live" && canPlay() && (status.stream !== stream || stuck)) start(status.stream);
    show();
    await new Promise((resolve) => setTimeout(resolve, status.state === "starting" ? 250 : 1000));
  }
}

function setUpPlayer() {
  for (const event of ["playing", "waiting", "pause", "ended", "resize", "volumechange"]) video.addEventListener(event, show);
  video.addEventListener("error", () => stream !== "" && failed());
  video.addEventListener("timeupdate", showCue);
  video.addEventListener("loadeddata", showCaptions);
  video.textTracks.addEventListener("addtrack", () => hls || showCaptions());
  video.textTracks.addEventListener("change", show);
  find("#captions").addEventListener("click", (event) => {
    wantsCaptions = event.currentTarget.getAttribute("aria-pressed") !== "true";
    showCaptions();
  });
  find("#sound").addEventListener("click", () => {
    video.muted = false;
    video.focus();
  });
  follow();
}

function setUpAddresses() {
  // Behind a proxy, only the browser knows by which URL the page came.
  if (find("#hls")) find("#hls").textContent = index;
  if (find("#asx")) find("#asx").href = find("#asx code").textContent = `${point}.asx`;
  if (!navigator.clipboard) return; // it takes HTTPS, or loopback
  for (const row of document.querySelectorAll("dl div")) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: "Copy" });
    button.setAttribute("aria-label", `Copy the ${row.querySelector("dt").firstChild.textContent}address`);
    button.addEventListener("click", async () => {
      const copying = navigator.clipboard.writeText(row.querySelector("code").textContent);
      button.textContent = await copying.then(() => "Copied", () => "Not copied");
      setTimeout(() => (button.textContent = "Copy"), 2000);
    });
    row.querySelector("dd").append(button);
  }
}

setUpAddresses();
if (video) setUpPlayer();
