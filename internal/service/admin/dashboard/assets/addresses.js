// Where encoders and players reach the server, as seen from this browser.

import { state } from "./state.js";

const isLoopback = (host) => /^(localhost|127\.[\d.]+|\[?::1\]?)$/i.test(host);
const listensEverywhere = () => ["", "0.0.0.0", "::"].includes(state.server.host);

export const isLocalOnly = () => isLoopback(state.server.host);

// isGuess reports that other machines can connect, but not by the name that host gives.
export const isGuess = () => listensEverywhere() && isLoopback(location.hostname);

export function host() {
  const name = state.server.host;
  if (listensEverywhere()) return location.hostname;
  return name.includes(":") ? `[${name}]` : name;
}

export const pointURL = (scheme, port, name) => `${scheme}://${host()}:${port}/${name.split("/").map(encodeURIComponent).join("/")}`;

// linkURL uses TLS if the dashboard does and the link can.
function linkURL({ scheme, port, tls_port, suffix = "" }, name) {
  const secure = tls_port && location.protocol === "https:";
  return pointURL(secure ? `${scheme}s` : scheme, secure ? tls_port : port, name) + suffix;
}

export function watchURL({ name }) {
  const { http, https } = state.server.ports;
  return linkURL({ scheme: "http", port: http, tls_port: https }, name);
}

// playURLs returns pairs of a label and a URL.
export function playURLs(point) {
  const name = point.state === "folder" ? `${point.name}/FILE` : point.name;
  return point.links.map((link) => [link.label, linkURL(link, name)]);
}
