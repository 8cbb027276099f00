// Polls ?status.

const unreachable = { state: "unreachable", reason: "interrupted", message: "The connection has been lost. Trying again…" };
const refused = { state: "refused", message: "You can't go on watching without logging in again." };
const ended = { state: "waiting", reason: "ended", message: "The broadcast has ended." };

async function ask(address) {
  try {
    const answer = await fetch(`${address}?status`, { signal: AbortSignal.timeout?.(10000) });
    if (answer.ok) return await answer.json();
    if (answer.status === 401 || answer.status === 403) return refused;
  } catch {
    // It is asked again.
  }
  return unreachable;
}

// The server forgets a broadcast that is off the air. A viewer who saw it end is still told so.
function remember(last, next) {
  const forgotten = next.reason === "off_air" || next.reason === "not_found";
  const status = forgotten && (last.state === "live" || last.reason === "ended") ? ended : next;
  return status.state === "live" || status.title ? status : { ...status, title: last.title };
}

// Calls onStatus about once a second, until the server refuses the viewer.
export async function followStatus(address, onStatus) {
  let status = {};
  while (status.state !== "refused") {
    status = remember(status, await ask(address));
    onStatus(status);
    await new Promise((resolve) => setTimeout(resolve, status.state === "starting" ? 250 : 1000));
  }
}
