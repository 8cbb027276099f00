// What is wrong with the server as a whole, or with the connection to it.

import { reload } from "./actions.js";
import { h } from "./dom.js";
import { connect } from "./feed.js";
import { clock, number, sentence } from "./format.js";
import { icon } from "./icons.js";
import { state } from "./state.js";

const notice = (key, level, title, text, button) =>
  h("div.notice", { key, class: level, "data-notice": key }, icon(level), h("p", h("strong", title), " ", text), button);

export function linkNotice() {
  const { link, refusal, server } = state;
  if (link !== "lost" && link !== "refused") return null;
  return notice("link", "fault", link === "lost" ? "No connection to the server." : "The server refuses this dashboard.",
    [refusal && sentence(refusal), server && `What is below is from ${clock(server.now)}.`, link === "lost" && "Trying again…"].filter(Boolean).join(" "),
    link === "refused" && h("button.button", { onclick: connect }, "Try again"));
}

export const brokenNotice = (error) =>
  h("div.alarm", { role: "alert" }, notice("broken", "fault", "The dashboard can't show the server's state.", `Load the page again. (${error})`));

export function serverNotices() {
  const { reload: last, connections, max_connections: limit, max_open_files: files } = state.server;
  return [
    last?.error && notice("reload", "fault", `The settings were refused at ${clock(last.at)}, and nothing has changed.`,
      h("code.reason", last.error), h("button.button", { onclick: reload }, "Reload again")),
    ...(last?.kept_shut ?? []).map((why, i) => notice(`shut-${i}`, "fault", "A reload never opens a right to everyone.", sentence(why))),
    last?.needs_restart.length > 0 && notice("restart", "warning", "Some settings need a restart.",
      ["Until then the old values hold for ", h("code", last.needs_restart.join(", ")), "."]),
    connections >= 0.9 * limit && notice("connections", connections >= limit ? "fault" : "warning",
      connections >= limit ? "The server is full." : "The server is nearly full.",
      files ? ["It refuses players beyond ", number(limit), " connections, since the system lets it open only ", number(files), " files. Raise ", h("code", "ulimit -n"), "."]
        : ["It refuses players beyond the ", number(limit), " connections of ", h("code", "limits.connections"), "."]),
  ].filter(Boolean);
}
