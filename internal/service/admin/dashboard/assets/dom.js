// Views describe elements with h, and patch makes the document match by changing
// only what differs. So focus, selections, scrolling and typed text outlast an
// update. A string is always text.

const svgTags = new Set(["svg", "path"]);
const described = new WeakMap(); // what each node was last made to match

// h describes an element, as in h("p.muted", {title: "x"}, "text"). Attributes may
// be left out. Children that are false, null or empty are left out too.
//
// A child is known from one update to the next by its attribute "key", or else by
// its place. "onclick" and the like are handlers, and "created" gets the new element.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const given = children[0]?.constructor === Object && !children[0].tag;
  const { key, created, ...attributes } = given ? children.shift() : {};
  attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  return { tag, key, created, attributes, children: children.flat() };
}

export function patch(parent, children) {
  const old = new Map([...parent.childNodes].map((node) => [described.get(node)?.id, node]));
  const nodes = [];
  children.forEach((child, place) => {
    if (!child && child !== 0) return;
    const id = `${child.tag} ${child.key === undefined ? place : `key ${child.key}`}`;
    const node = old.get(id) ?? create(child);
    const fresh = !old.delete(id);
    if (child.tag) {
      setAttributes(node, described.get(node)?.attributes ?? {}, child.attributes);
      patch(node, child.children);
      if (fresh) child.created?.(node);
    } else {
      setText(node, String(child));
    }
    described.set(node, { id, attributes: child.attributes });
    nodes.push(node);
  });
  arrange(parent, nodes);
}

function create({ tag }) {
  if (!tag) return document.createTextNode("");
  return svgTags.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
}

function setAttributes(element, before, after) {
  for (const name in { ...before, ...after }) {
    const value = after[name];
    if (value === before[name]) continue;
    if (name.startsWith("on")) element[name] = value;
    else if (value === false || value == null) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
}

// setText replaces only the middle that differs, so a selection of the rest stays.
function setText(node, text) {
  const was = node.data;
  if (was === text) return;
  const most = Math.min(was.length, text.length);
  let head = 0;
  let tail = 0;
  while (head < most && was[head] === text[head]) head++;
  while (head + tail < most && was.at(-1 - tail) === text.at(-1 - tail)) tail++;
  node.replaceData(head, was.length - head - tail, text.slice(head, text.length - tail));
}

// inUse reports whether the operator has the focus or a selection in a node.
export function inUse(node) {
  const selection = getSelection();
  return node.contains(document.activeElement) || (!selection.isCollapsed && selection.containsNode(node, true));
}

// arrange makes nodes the children of parent. To move a node would take its focus
// and its selection, so the others move around those that are in use.
function arrange(parent, nodes) {
  const present = [...parent.childNodes];
  if (present.length === nodes.length && present.every((node, i) => node === nodes[i])) return;
  const wanted = new Set(nodes);
  for (const node of present.filter((node) => !wanted.has(node))) {
    if (node.contains(document.activeElement)) parent.closest("[tabindex]")?.focus({ preventScroll: true });
    node.remove();
  }
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next || (node.parentNode && follows(node, next) && inUse(node))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const follows = (node, other) => other?.compareDocumentPosition(node) & Node.DOCUMENT_POSITION_FOLLOWING;
