// Starts the dashboard.

import { toggle } from "./actions.js";
import { patch } from "./dom.js";
import { follow } from "./feed.js";
import { brokenNotice } from "./notices.js";
import { page } from "./page.js";
import { takePictures } from "./pictures.js";
import { onChange, state } from "./state.js";

let greeted = false;

function render() {
  // A transcript follows its end, unless the operator has scrolled back.
  const transcripts = () => [...document.querySelectorAll(".transcript")];
  const held = transcripts().filter((t) => t.scrollHeight - t.scrollTop - t.clientHeight > 8);
  const root = document.getElementById("page");
  try {
    patch(root, page());
  } catch (error) {
    patch(root, [brokenNotice(error)]); // or the last good page would stay, and look live
    throw error;
  }
  for (const t of transcripts()) if (!held.includes(t)) t.scrollTop = t.scrollHeight;

  // If the first stream to be seen is the only point, there is nothing to choose.
  if (greeted || !state.points.some((p) => p.bytes > 0)) return;
  greeted = true;
  const rows = document.querySelectorAll(".point");
  if (rows.length === 1 && !rows[0].querySelector(".detail")) toggle(state.points.find((p) => p.name === rows[0].dataset.point));
}

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.closest("input:not([type=radio]), dialog")) return;
  event.preventDefault();
  const search = document.getElementById("search");
  search?.focus();
  search?.select();
});

onChange(render);
render();
follow();
takePictures();
