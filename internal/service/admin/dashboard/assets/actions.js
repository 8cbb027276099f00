// What an operator can do. Each leaves a status, {level, text}, beside its button.

import { json, pointPath, request } from "./api.js";
import { sentence } from "./format.js";
import { changed, connected, desk, state } from "./state.js";
import { catchUp } from "./transcripts.js";

// Good news goes away, and bad news stays until the next try.
const goodFor = 6000;

// attempt runs action, which returns what to say of its success.
async function attempt(statuses, key, action) {
  if (statuses[key]?.level === "busy") return;
  const set = (status) => {
    statuses[key] = status;
    changed();
  };
  set({ level: "busy", text: "Working…" });
  try {
    if (!connected()) throw new Error("there is no connection to the server");
    const done = { level: "good", text: await action() };
    set(done.text ? done : null);
    setTimeout(() => statuses[key] === done && set(null), goodFor);
  } catch (error) {
    set({ level: "fault", text: sentence(error.message) });
  }
}

function confirmed(title, text) {
  const dialog = document.getElementById("confirm");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("p").textContent = text;
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

export function toggle(point) {
  const d = desk(point.name);
  Object.assign(d, { open: !d.open, cuesAsked: false, announcements: null });
  catchUp(point);
  changed();
}

export const reload = () =>
  attempt(state, "reloadStatus", async () => {
    try {
      const report = await json("POST", "reload");
      const changes = ["added", "changed", "removed"].filter((k) => report[k].length).map((k) => `${k} ${report[k].join(", ")}`);
      return `Settings reloaded: ${changes.join("; ") || "no point has changed"}.`;
    } catch (error) {
      if (error.status !== 422) throw error;
      // The notice of a refused reload says it, and need not wait for the next event.
      state.server.reload = { needs_restart: [], ...state.server.reload, at: state.server.now, error: error.message };
    }
  });

export async function disconnectSource({ name, source, takes_push }) {
  const then = takes_push ? "Nothing keeps the encoder from connecting again." : "The server then connects to its source again.";
  if (!(await confirmed(`Disconnect the ${takes_push ? "encoder" : "source"} of ${name}?`,
    `The stream from ${source.address || source.agent} stops, and players wait for it to return. ${then}`))) return;
  await attempt(desk(name).statuses, "source", async () => {
    await request("DELETE", pointPath(name, "source"));
    return "Disconnected.";
  });
}

export async function disconnectPlayer({ name }, { address, agent }) {
  if (!(await confirmed(`Disconnect the player at ${address}?`,
    `${agent || "It"} stops playing ${name}. Nothing keeps it from connecting again.`))) return;
  await attempt(desk(name).statuses, "players", async () => {
    await request("DELETE", pointPath(name, `players?${new URLSearchParams({ address })}`));
    return `Disconnected ${address}.`;
  });
}

export const caption = async (name, text) => {
  await request("POST", pointPath(name, "captions"), { text });
  return "Sent.";
};

export const say = async (name, text) => {
  const queued = await json("POST", pointPath(name, "say"), { text });
  const d = desk(name);
  d.announcements = [...(d.announcements ?? []).filter((a) => a.id !== queued.id), queued];
  return "Queued.";
};

// submit gives send what is in a field, and on success takes that out. What has been typed since stays.
export function submit(name, field, send) {
  const d = desk(name);
  const text = field.value;
  return attempt(d.statuses, field.name, async () => {
    const outcome = await send(name, text);
    if (field.value.startsWith(text)) field.setRangeText("", 0, text.length, "preserve");
    d.drafts[field.name] = field.value;
    return outcome;
  });
}

export const cancel = ({ name }, id) =>
  attempt(desk(name).statuses, "say", async () => {
    await request("DELETE", pointPath(name, `say?id=${id}`));
    return "Cancelled.";
  });
