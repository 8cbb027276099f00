// Follows the server's events while the tab can be seen, and notices when they stop.

import { request, url } from "./api.js";
import { changed, forgetAll, setPoints, state } from "./state.js";
import { addCues, catchUp } from "./transcripts.js";

// The state comes each second, so this much silence is a server or a network that hangs.
const maxSilence = 5000;
const retryAfter = 2000;

let events;
let timer;

export function follow() {
  document.addEventListener("visibilitychange", connect);
  connect();
}

export function connect() {
  if (document.hidden) return stop("paused");
  events?.close();
  forgetAll(); // captions may have been missed
  const source = (events = new EventSource(url("events")));
  const on = (name, handle) =>
    source.addEventListener(name, (event) => {
      handle(JSON.parse(event.data));
      changed();
    });
  let server;
  on("server", (info) => (server = info));
  on("points", ({ points }) => {
    Object.assign(state, { server, link: "connected", refusal: "" });
    setPoints(points);
    points.forEach(catchUp);
    after(maxSilence, lose);
  });
  on("cue", (cue) => addCues(cue.point, [cue]));
  source.onerror = () => (source.readyState === EventSource.CLOSED ? explain() : lose());
  after(maxSilence, lose);
}

function after(delay, f) {
  clearTimeout(timer);
  timer = setTimeout(f, delay);
}

function stop(link, refusal = "") {
  events?.close();
  clearTimeout(timer);
  Object.assign(state, { link, refusal });
  changed();
}

function lose(refusal) {
  stop("lost", refusal);
  after(retryAfter, connect);
}

// explain finds out why the stream was refused, which an EventSource does not tell.
async function explain() {
  const refused = events;
  stop("lost", state.refusal);
  const error = await request("GET", "server").then(() => null, (error) => error);
  if (events !== refused || document.hidden) return;
  // To try a login again and again would lock this address out.
  if (error?.status === 401 || error?.status === 403) stop("refused", error.message);
  else lose(error ? error.message : "the server answers, but gives no events: too many dashboards may be open");
}
