// Keeps the captions and the announcements of the points that are open.

import { json, pointPath } from "./api.js";
import { changed, connected, desk } from "./state.js";

const maxCues = 200;

export const cueKey = (cue) => `${cue.at} ${cue.time} ${cue.text}`;

export const isPending = (announcement) => announcement.state === "queued" || announcement.state === "speaking";

// addCues takes cues in any order, since the list and the events overlap.
export function addCues(name, cues) {
  const d = desk(name);
  if (!d.open) return;
  d.spoke = true; // an announcement is captioned, so this is how those of others are noticed
  const all = new Map([...cues, ...d.cues].map((cue) => [cueKey(cue), cue]));
  d.cues = [...all.values()].sort((a, b) => Date.parse(a.at) - Date.parse(b.at)).slice(-maxCues);
}

// catchUp fetches what the events do not bring. What fails is tried at the next update.
export async function catchUp(point) {
  const d = desk(point.name);
  if (!d.open || d.fetching || !connected() || point.state === "folder") return;
  d.fetching = true;
  try {
    if (!d.cuesAsked) {
      d.cuesAsked = true;
      addCues(point.name, (await json("GET", pointPath(point.name, "captions"))).cues ?? []);
      changed();
    }
    if (point.announcements && (d.spoke || (d.announcements?.some(isPending) ?? true))) {
      d.spoke = false;
      const before = d.announcements;
      const { announcements = [] } = await json("GET", pointPath(point.name, "say"));
      if (d.announcements === before) d.announcements = announcements; // or else an action knows better
      changed();
    }
  } catch {
    d.cuesAsked = false;
  }
  d.fetching = false;
}
