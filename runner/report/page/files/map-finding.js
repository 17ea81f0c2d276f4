// Finds a node or a link, by its name or by a click, and says what it carries.

const MOST_MATCHES = 8;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
let findable = null;

// Whole names come first, then those that begin with the text, then those that hold it.
function matchesOf(typed) {
  findable ??= [
    ...net.nodes.map((id, node) => ({ node, names: [id, net.nodeNames[node] ?? ""].map(folded) })),
    ...net.links.map((id, link) => ({ link, names: [id, net.linkNames[link] ?? ""].map(folded) })),
  ];
  const isWhole = (name) => name === typed || (name.endsWith("…") && typed.startsWith(name.slice(0, -1)));
  const tests = [isWhole, (name) => name.startsWith(typed), (name) => name.includes(typed)];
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
}

function buttonTo(place, words) {
  const button = element("button", { type: "button" }, [words]);
  button.addEventListener("click", () => goTo(place));
  return button;
}

function describePick() {
  const { node, link } = chosen, box = byId("map-picked");
  box.hidden = node === null && link === null;
  if (link !== null) box.replaceChildren(`Link ${linkWords(link, drawn.links[link])}.`);
  if (node === null) return;
  const links = [...net.links.keys()].filter((one) => net.from[one] === node || net.to[one] === node);
  const words = (one) => `${linkName(one)}${chosen.plan ? `: ${figure(drawn.links[one].amount)} ${unitShown()}` : ""}`;
  links.sort((a, b) => drawn.links[b].amount - drawn.links[a].amount);
  box.replaceChildren(`Node ${nodeWords(node, takenByNode(), madeByNode())}. `, shortWords(node), ...linkButtons(links.length ? "Its links:" : "No link joins it.", links, words));
}

function linkButtons(lead, links, words) {
  const more = links.length > MOST_MATCHES ? [` and ${figure(links.length - MOST_MATCHES)} more`] : [];
  return [`${lead} `, ...links.slice(0, MOST_MATCHES).map((link) => buttonTo({ link }, words(link))), ...more];
}

function allowFinding() {
  const input = byId("map-find"), list = byId("map-matches");
  input.addEventListener("input", () => {
    const typed = folded(input.value), matches = typed ? matchesOf(typed) : [];
    const words = ({ node, link }) => (link === undefined ? `node ${nodeName(node)}` : `link ${linkName(link)}`);
    const none = `No node or link ${net.links.length < net.allLinks ? "that is drawn " : ""}has that name.`;
    const more = matches.length > MOST_MATCHES ? ` and ${figure(matches.length - MOST_MATCHES)} more` : "";
    list.replaceChildren(...matches.slice(0, MOST_MATCHES).map((one) => buttonTo(one, words(one))), matches.length ? more : none);
    list.hidden = !typed;
    if (!typed) pick({});
  });
  input.addEventListener("keydown", (event) => event.key === "Enter" && !list.hidden && list.querySelector("button")?.click());
}
