// Starts the watch page. It asks the server how the broadcast stands, and starts the
// player whenever there is a stream that it is not playing yet.

import { setUpAddresses } from "./addresses.js";
import { Captions } from "./captions.js";
import { find } from "./dom.js";
import { setUpFullScreen } from "./fullscreen.js";
import { Player } from "./player.js";
import { setUpQuality } from "./quality.js";
import { followStatus } from "./status.js";
import { render, watchIdleness } from "./view.js";

// Not location.href, which may hold a login that fetch would refuse.
const address = location.origin + location.pathname.replace(/\/+$/, "");
const tickMilliseconds = 500;

function setUpPlayer(video) {
  let status = { state: "loading", message: find("#message").textContent };
  const show = () => render(status, player, captions);
  const captions = new Captions(video, show);
  const player = new Player(video, `${address}/index.m3u8`, { onChange: show, onCues: () => captions.endRepeats() });

  // A button that goes away once it is pressed hands the keyboard's focus to the video.
  const once = (selector, action) => find(selector).addEventListener("click", () => {
    action();
    video.focus();
  });
  once("#play", () => player.playLive());
  once("#live", () => player.playLive());
  once("#sound", () => player.unmute());
  find("#captions").addEventListener("click", () => status.captions !== "failing" && captions.toggle());
  setUpQuality(player);
  setUpFullScreen(video, show);
  watchIdleness();

  setInterval(() => player.tick(), tickMilliseconds);
  followStatus(address, (latest) => {
    status = latest;
    player.follow(status);
  });
}

setUpAddresses(address);
if (find("video")) setUpPlayer(find("video"));
