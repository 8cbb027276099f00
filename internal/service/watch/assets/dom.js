export const find = (selector) => document.querySelector(selector);

// Leaves the same text alone, or a screen reader would announce it again.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
