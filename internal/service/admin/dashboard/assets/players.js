// The players of an open point.

import { disconnectPlayer } from "./actions.js";
import { h } from "./dom.js";
import { section } from "./facts.js";
import * as format from "./format.js";
import { mark, outcome } from "./icons.js";
import { age, desk, protocol } from "./state.js";
import { playerCount } from "./trouble.js";

const titles = ["Protocol", "Address", "Player", "For", "Pace"];

export function players(point) {
  const listed = point.players.toSorted((a, b) => b.slow - a.slow || Date.parse(a.since) - Date.parse(b.since));
  const more = playerCount(point) - listed.length;
  return section("Players", h("span.muted", format.playerCounts(point) || "None"),
    listed.length > 0 && h("table.players",
      h("thead", h("tr", titles.map((title) => h("th", { scope: "col" }, title)), h("th", { scope: "col" }, h("span.unseen", "Action")))),
      h("tbody", listed.map((player) => row(point, player)))),
    more > 0 && h("p.note", `And ${format.number(more)} more. Slow players are listed first.`),
    outcome(desk(point.name).statuses.players));
}

function row(point, player) {
  const skips = player.skips > 0 && format.count(player.skips, "skip");
  const { label, can_disconnect } = protocol(player.protocol);
  return h("tr", { key: `${player.protocol} ${player.address} ${player.since}` },
    h("td", label),
    h("td", player.address),
    h("td", { title: format.list(player.user, player.file, player.agent) },
      player.user && `${player.user} · `, player.file && `${player.file} · `, h("span.muted", player.agent)),
    h("td", format.duration(age(player.since))),
    h("td", player.slow ? mark("warning", format.list("Slow", skips)) : h("span.muted", format.list("Keeps up", skips))),
    h("td", can_disconnect
      ? h("button.button.small", { onclick: () => disconnectPlayer(point, player), "aria-label": `Disconnect ${player.address}` }, "Disconnect")
      : h("span.muted", { title: `${label} players have no lasting connection to end.` }, "Can't disconnect")));
}
