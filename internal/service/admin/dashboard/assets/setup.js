// What to type into an encoder.

import { host, isGuess, isLocalOnly, pointURL } from "./addresses.js";
import { h } from "./dom.js";
import { facts, literal } from "./facts.js";
import { state } from "./state.js";

export function encoderSettings(name) {
  const { ports, push_login } = state.server;
  return h("div.encoder",
    facts(
      ["Method", "Push to server"],
      ["Server name", literal(`${host()}:${ports.http}`)],
      ["Publishing point", literal(name)],
      ["Login", push_login ? "A user who can push" : "None"],
      ["Or as a URL", literal(pointURL("http", ports.http, name))]),
    push_login && h("p.note", "On Windows XP, first set ", h("code", "LAN Manager authentication level"), " to “Send NTLMv2 response only” in ", h("code", "secpol.msc"), ". Its default, NTLMv1, is refused."),
    isLocalOnly() && h("p.note", "Only an encoder on the server's own machine can connect. For others, set ", h("code", "listen.host"), " to ", h("code", "0.0.0.0"), "."),
    isGuess() && h("p.note", `From another machine, type the server's name or address in place of ${host()}.`));
}

// needsWelcome reports that no stream has come yet, and that one could be pushed.
export const needsWelcome = () =>
  state.points.every((p) => p.bytes === 0 && p.state !== "live") &&
  (state.points.some((p) => p.takes_push) || state.server.auto_points || state.points.length === 0);

export function welcome() {
  const { auto_points, ports } = state.server;
  const name = state.points.find((p) => p.takes_push)?.name ?? (auto_points && "live");
  if (!name) {
    return h("section.welcome", h("div", h("h2", "No point takes a stream"),
      h("p.note", "List one under ", h("code", "points"), " in the settings, or set ", h("code", "auto_points"), ".")));
  }
  return h("section.welcome",
    h("div", h("h2", "Type this into the encoder"), encoderSettings(name)),
    h("div", h("h2", "No encoder at hand?"),
      h("p.note", "Push a file. The stream appears here as soon as it arrives."),
      // Of what encodeURIComponent lets through, these mean something to a shell.
      h("p.command", literal(`wmbridge push --loop FILE.wmv ${pointURL("http", ports.http, name).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16)}`)}`)),
      state.server.push_login && h("p.note", "Put the login in the URL, as ", h("code", "http://USER:PASSWORD@…"), "."),
      auto_points && h("p.note", "Any other name works too: a push makes its point.")));
}
