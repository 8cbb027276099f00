// The addresses for other players, and the code for other sites.

import { find } from "./dom.js";

// A proxy that sends no X-Forwarded headers leaves the server guessing the page's address. The browser knows it.
function correct(address) {
  const guess = find("main").dataset.address;
  if (!guess) return;
  for (const code of document.querySelectorAll("code.web")) code.textContent = code.textContent.replace(guess, () => address);
}

function addCopyButton(row) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: "Copy" });
  button.setAttribute("aria-label", `Copy ${row.dataset.copy}`);
  button.addEventListener("click", async () => {
    const copying = navigator.clipboard.writeText(row.querySelector("code").textContent);
    button.textContent = find("#copied").textContent = await copying.then(() => "Copied", () => "Not copied");
    setTimeout(() => {
      button.textContent = "Copy";
      find("#copied").textContent = "";
    }, 2000);
  });
  row.append(button);
}

export function setUpAddresses(address) {
  correct(address);
  // The clipboard takes HTTPS, or loopback.
  if (navigator.clipboard) document.querySelectorAll("[data-copy]").forEach(addCopyButton);
}
