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

// watchURL is inside TLS if the dashboard is, and can be.
export function watchURL({ name }) {
  const { http, https } = state.server.ports;
  return https && location.protocol === "https:" ? pointURL("https", https, name) : pointURL("http", http, name);
}

// playURLs returns pairs of a protocol and its URL.
export function playURLs(point) {
  const { http, rtsp, rtsps } = state.server.ports;
  const folder = point.state === "folder";
  const name = folder ? `${point.name}/FILE` : point.name;
  const transcodes = point.transcode.when !== "never";
  const query = transcodes ? "" : "?format=asf";
  return [
    ["mmsh", pointURL("mmsh", http, name)],
    rtsp && ["RTSP", pointURL("rtsp", rtsp, name) + query],
    rtsps && ["RTSPS", pointURL("rtsps", rtsps, name) + query],
    transcodes && !folder && ["HLS", `${watchURL(point)}/index.m3u8`],
  ].filter(Boolean);
}
