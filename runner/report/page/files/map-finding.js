// Finds a node or a link, by its name or by a click, and says what it carries.

const FIRST_LISTED = 8, MORE_LISTED = 500;
let findable = null;

// Whole names come first, then those that begin with the text, then those that hold it.
function matchesOf(typed) {
  findable ??= [
    ...net.nodes.map((id, node) => ({ node, names: [id, net.nodeNames[node] ?? ""].map(folded) })),
    ...net.links.map((id, link) => ({ link, names: [id, net.linkNames[link] ?? ""].map(folded) })),
  ];
  const tests = [(name) => name === typed, (name) => name.startsWith(typed), (name) => name.includes(typed)];
  return [...new Set(tests.flatMap((test) => findable.filter(({ names }) => names.some(test))))];
}

function goTo({ node = null, link = null }) {
  const links = link === null ? [...net.links.keys()].filter((one) => net.from[one] === node || net.to[one] === node) : [link];
  const box = boxOf([...(link === null ? [placeOf(node)] : []), ...links.flatMap((one) => courses[one])]);
  const [x, y] = link === null ? placeOf(node) : [box.x, box.y];
  // Close enough to tell it from its neighbours, and far enough to see where it is.
  const fits = Math.min(sheet.width / box.width, sheet.height / box.height) / sheet.fit / (link === null ? 2.2 : 3);
  const pixels = Math.hypot(box.width, box.height) * sheet.fit || Infinity; // across it, in the whole view
  const zoom = Math.min(fits, Math.max(2, Math.sqrt(net.nodes.length) / 4, 60 / pixels), MOST_ZOOM);
  view = zoom > 1 ? { zoom, x, y } : { ...wholeView };
  if (link !== null && chosen.hiddenModes.has(net.mode[link])) byId("map-modes").querySelectorAll("input")[net.mode[link]].click();
  pick({ node, link });
  byId("map").scrollIntoView({ block: "nearest" });
}

function pick({ node = null, link = null }) {
  Object.assign(chosen, { node, link });
  drawMap();
  describePick();
}

function pickAt(spot) {
  const nearest = (shapes, distance, reach) =>
    [...shapes].reduce((best, [key, one]) => (distance(one, spot) < best[1] ? [key, distance(one, spot)] : best), [null, reach])[0];
  const node = nearest(drawn.spots, apart, 8);
  pick(node === null ? { link: nearest(drawn.paths, distanceTo, 14) } : { node });
  // The figures stay at the foot of the window, where they must not hide what was clicked.
  const box = byId("map-picked"), below = innerHeight - byId("map").getBoundingClientRect().top - spot[1];
  if (!box.hidden) scrollBy(0, Math.max(0, box.offsetHeight + 30 - below));
}

function buttonTo(place, words) {
  const button = element("button", { type: "button" }, [words]);
  button.addEventListener("click", () => goTo(place));
  return button;
}

function describePick() {
  const { node, link } = chosen, box = byId("map-picked");
  box.hidden = node === null && link === null;
  const close = element("button", { type: "button", class: "close on-screen", "aria-label": "Close" });
  close.addEventListener("click", () => pick({}));
  if (link !== null) box.replaceChildren(close, `Link ${linkWords(link, drawn.links[link])}.`);
  if (node === null) return;
  const links = [...net.links.keys()].filter((one) => net.from[one] === node || net.to[one] === node);
  const words = (one) => `${linkName(one)}${chosen.plan ? `: ${figure(drawn.links[one].amount)} ${unitShown()}` : ""}`;
  links.sort((a, b) => drawn.links[b].amount - drawn.links[a].amount);
  box.replaceChildren(close, `Node ${nodeWords(node, takenByNode(), madeByNode())}. `, limitWords(node, drawn.limits[node]), shortWords(node), ...linkButtons(links.length ? "Its links:" : "No link joins it.", links, words));
}

// A button for each of the first few, and one that opens the rest.
function firstButtons(items, buttonOf, count = FIRST_LISTED) {
  const buttons = items.slice(0, count).map(buttonOf);
  if (items.length <= count) return buttons;
  const more = element("button", { type: "button", class: "more" }, [`and ${figure(items.length - count)} more`]);
  more.addEventListener("click", () => {
    const rest = firstButtons(items.slice(count), buttonOf, MORE_LISTED);
    more.replaceWith(...rest);
    rest[0].focus();
  });
  return [...buttons, more];
}

const linkButtons = (lead, links, words) => [`${lead} `, ...firstButtons(links, (link) => buttonTo({ link }, words(link)))];

function allowFinding() {
  const input = byId("map-find"), list = byId("map-matches");
  input.addEventListener("input", () => {
    const typed = folded(input.value), matches = typed ? matchesOf(typed) : [];
    const words = ({ node, link }) => (link === undefined ? `node ${nodeName(node)}` : `link ${linkName(link)}`);
    const none = `No node or link ${net.links.length < net.allLinks ? "that is drawn " : ""}has that name.`;
    list.replaceChildren(...firstButtons(matches, (one) => buttonTo(one, words(one))), matches.length ? "" : none);
    list.hidden = !typed;
    if (!typed) pick({});
  });
  input.addEventListener("keydown", (event) => event.key === "Enter" && !list.hidden && list.querySelector("button")?.click());
}
