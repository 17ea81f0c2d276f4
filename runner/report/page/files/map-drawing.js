// Draws the map and its legend.

const MODE_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a7a7a"];
const MODE_PATTERNS = ["", "7 6", "1.5 4", "12 4 2 4", "1 0"];
const MORE = { colour: "#d55e00", dashes: "" }, LESS = { colour: "#0072b2", dashes: "4 4" };
const penOfMode = (mode) => ({ colour: MODE_COLOURS[mode % MODE_COLOURS.length], dashes: MODE_PATTERNS[mode % MODE_PATTERNS.length] });
let drawn = { links: [], widest: 0, limits: [], paths: new Map(), spots: new Map() }; // as last drawn

const crossAt = (x, y) =>
  shape("g", {}, [shape("circle", { class: "shut", cx: x, cy: y, r: 7.5 }), shape("path", { class: "cross", d: `M${x - 4} ${y - 4}l8 8m0-8l-8 8` })]);
const diamondAt = (x, y, r) => shape("path", { class: "full", d: `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z` });
const fullNodeAt = (x, y, r) => shape("path", { class: "full-node", d: `M${x} ${y - r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z` });
const squareAt = (x, y, r) => shape("rect", { class: "terminal", x: x - r, y: y - r, width: 2 * r, height: 2 * r });
const triangleAt = (x, y, r, isDrawnOn) =>
  shape("path", { class: `terminal supply${isDrawnOn ? " drawn-on" : ""}`, d: `M${x} ${y - 1.2 * r}l${r} ${1.9 * r}h${-2 * r}z` });
const factoryAt = (x, y, r, isWorking) =>
  shape("path", { class: `terminal plant${isWorking ? " working" : ""}`, d: `M${x - r} ${y + 0.8 * r}v${-r}l${0.7 * r} ${-0.6 * r}v${0.6 * r}l${0.7 * r} ${-0.6 * r}v${-0.4 * r}h${0.6 * r}v${2 * r}z` });
const arrowAt = (x, y, heading, r, colour) =>
  shape("path", { class: "arrow", style: `color:${colour}`, d: `M${1.1 * r} 0L${-r} ${0.9 * r}V${-0.9 * r}z`, transform: `translate(${x} ${y}) rotate(${tenths(heading)})` });
const titled = (mark, words) => filled(mark, {}, [shape("title", {}, [words])]);

function stroke(d, { colour, dashes }, width, isFull) {
  const parts = isFull ? [shape("path", { class: "casing", d, "stroke-width": width + 3 })] : [];
  parts.push(shape("path", { class: "load", d, stroke: colour, "stroke-width": width }));
  if (dashes) parts.push(shape("path", { class: "pattern", d, "stroke-dasharray": dashes, "stroke-width": Math.min(2, width / 2.5) }));
  return parts;
}

// An outlined band to lie behind a link, or a disc if the path has no length.
function builtBand(d, width) {
  const layer = (name, extra) => shape("path", { class: name, d, "stroke-width": width + extra });
  return shape("g", { "data-built": "" }, [layer("built-edge", 2), layer("built", 0)]);
}

// How many times the pixels of a wide screen's whole view the network now has. It decides how much detail has room.
const roominess = () => view.zoom ** 2 * Math.min(1, (sheet.width * sheet.height) / 600_000);

// Lines are thinner where there are many, and where most lie in pairs.
function widestLine() {
  const links = net.links.length / roominess();
  return Math.round((links > 2000 ? 7 : links > 200 ? 11 : 15) * (sheet.width < 600 ? 0.75 : 1) * (bundles.size < 0.7 * net.links.length && links <= 2000 ? 0.7 : 1));
}

// Links between the same two nodes lie side by side, and each keeps to its right.
const bundles = new Map();
net.from.forEach((from, link) => {
  const to = net.to[link], pair = `${Math.min(from, to)} ${Math.max(from, to)}`;
  if (!bundles.has(pair)) bundles.set(pair, []);
  bundles.get(pair)[from < to ? "push" : "unshift"](link);
});

function sideSteps(widths) {
  const steps = widths.map(() => 0), gap = net.links.length / roominess() > 2000 ? 0 : 1.5;
  for (const bundle of bundles.values()) {
    const links = bundle.filter((link) => widths[link]);
    let edge = -links.reduce((sum, link) => sum + widths[link] + gap, 0) / 2;
    for (const link of links) {
      steps[link] = (edge + (widths[link] + gap) / 2) * (net.from[link] < net.to[link] ? 1 : -1);
      edge += widths[link] + gap;
    }
  }
  return steps;
}

function drawOutline() {
  const path = (points) => pathOf(points.map(onSheet));
  return [
    ...outline.areas.map((rings) => shape("path", { class: "outline area", d: rings.map((ring) => `${path(ring)}z`).join("") })),
    ...outline.lines.map((line) => shape("path", { class: "outline", d: path(line) })),
  ];
}

function drawLinks() {
  const layers = { bands: [], lines: [], arrows: [], marks: [] }, most = widestLine(), { links, widest } = drawn;
  const isDense = net.links.length / roominess() > 2000, thinnest = isDense ? 1.1 : 1.8;
  const widths = links.map(({ size }, link) => {
    if (chosen.hiddenModes.has(net.mode[link])) return 0;
    return !chosen.plan ? thinnest * 1.3 : size ? Math.max(thinnest, most * Math.min(1, size / widest)) : isDense ? 0.6 : 1;
  });
  const steps = sideSteps(widths), arrowed = new Map();
  // Idle links lie lowest, and thin ones above the wide ones that would hide them.
  const order = [...links.keys()].filter((link) => widths[link]).sort((a, b) => (links[b].size || 1e308) - (links[a].size || 1e308));
  for (const link of order) {
    const carried = links[link], points = shifted(courses[link].map(onSheet), steps[link]), width = widths[link];
    if (!isNear(points)) continue;
    drawn.paths.set(link, points);
    const d = pathOf(points), words = linkWords(link, carried), isDrawn = carried.size > 0 || !chosen.plan;
    const pen = !chosen.other ? penOfMode(net.mode[link]) : carried.change > 0 ? MORE : LESS;
    const isFull = carried.state === "full" && !chosen.other;
    const plain = isShut(carried) ? "closed" : chosen.other && carried.amount ? "same" : "idle";
    const parts = isDrawn ? stroke(d, pen, width, isFull) : [shape("path", { class: plain, d, "stroke-width": width })];
    const change = chosen.other ? { "data-change": carried.change } : {};
    layers.lines.push(shape("g", { "data-state": carried.state, ...change }, [shape("title", {}, [words]), ...parts]));
    if (builtLinks.has(link)) layers.bands.push(builtBand(d, width + 14));
    if (link === chosen.link) layers.bands.push(shape("path", { class: "found", d, "stroke-width": width + 16 }));
    const [x, y] = along(points, 0.5), isMarked = isShut(carried) || isFull;
    if (isMarked) layers.marks.push(titled(isFull ? diamondAt(x, y, most > 8 ? 7 : 5) : crossAt(x, y), words));
    const length = lengthOf(points);
    if (!isDrawn || length < (isMarked ? 44 : (isDense ? 14 : 30) + (carried.ways === FORWARD + BACKWARD ? 12 : 0))) continue;
    for (const way of [FORWARD, BACKWARD].filter((one) => carried.ways & one)) {
      const share = carried.ways === way && !isMarked ? 0.5 + Math.min(0.2, 11 / length) : 0.72, [x, y, heading] = along(points, way === FORWARD ? share : 1 - share);
      // Where there are many links, only the widest in each patch of the screen has arrows.
      const patch = links.length > 200 ? `${Math.round(x / 44)} ${Math.round(y / 44)}` : link;
      const pair = net.from[link] + net.to[link];
      if ((arrowed.get(patch) ?? pair) !== pair) continue;
      arrowed.set(patch, pair);
      layers.arrows.push(arrowAt(x, y, heading + (way === FORWARD ? 0 : 180), tenths(width / 3 + (most > 8 ? 4.5 : 3.5)), pen.colour));
    }
  }
  return layers;
}

// How much a node matters to the reader, where not all can have a mark or a name.
const rankOf = (node) =>
  builtNodes.has(node) ? 4 : drawn.limits[node].state ? 3 : supplies.has(node) || plants.has(node) ? 2 : net.terminal[node];

function leastRankWithRoom() {
  const ranks = net.nodes.map((_, node) => rankOf(node)), room = Math.max(60, 150 * roominess());
  return [1, 2].find((least) => ranks.filter((rank) => rank >= least).length <= room) ?? 3;
}

function drawNodes(crowded) {
  const marks = [], least = crowded ? leastRankWithRoom() : 0;
  const taken = takenByNode(), made = madeByNode();
  const small = crowded || sheet.width < 600;
  const markAt = (node, x, y) => {
    if (plants.has(node)) return factoryAt(x, y, small ? 7.5 : 11, made[node].length);
    if (supplies.has(node)) return triangleAt(x, y, small ? 5.5 : 8, taken[node].length);
    return net.terminal[node] ? squareAt(x, y, small ? 3 : 4.5) : shape("circle", { class: "node", cx: x, cy: y, r: small ? 2.2 : 3 });
  };
  net.nodes.forEach((_, node) => {
    const [x, y] = onSheet(placeOf(node)).map(tenths);
    if (!isNear([[x, y]]) || (rankOf(node) < least && node !== chosen.node)) return;
    drawn.spots.set(node, [x, y]);
    const limit = drawn.limits[node], isFull = limit.state === "full";
    const stateMark = (mark) => titled(filled(mark, { "data-limit": limit.state }, []), `${nodeName(node)}. ${limitWords(node, limit).trim()}`);
    if (isFull) marks.push(stateMark(fullNodeAt(x, y, (small ? 9 : 12) + (plants.has(node) || supplies.has(node) ? 5 : 0))));
    marks.push(titled(markAt(node, x, y), nodeWords(node, taken, made)));
    if (limit.state === "closed") marks.push(stateMark(crossAt(x, y)));
  });
  return marks;
}

function drawMap() {
  drawn = { ...reading(), limits: limitsByNode(), paths: new Map(), spots: new Map() };
  const crowded = net.nodes.length > 150 * roominess(), { bands, lines, arrows, marks } = drawLinks(), nodes = drawNodes(crowded);
  const dot = (node) => `${pathOf([onSheet(placeOf(node))])}h0`;
  nodes.unshift(...net.builtNodes.map((node) => builtBand(dot(node), sheet.width < 600 ? 18 : 26))); // above the links that meet there
  bands.push(...drawShortfalls(crowded));
  if (drawn.spots.has(chosen.node)) {
    const [cx, cy] = drawn.spots.get(chosen.node);
    marks.push(shape("circle", { class: "found", cx, cy, r: 14, "stroke-width": 4 }));
  }
  byId("map").replaceChildren(shape("g", {}, [drawOutline(), bands, lines, arrows, nodes, marks, drawNames(crowded)].flat()));
  byId("map").classList.toggle("zoomed", view.zoom > 1.001);
  drawScaleBar();
  drawLegend();
}

const legendKey = (...parts) => shape("svg", { viewBox: "0 0 32 16" }, parts);
const KEY_LINE = "M7 8H25";

// It lists only the marks that are on the map.
function drawLegend() {
  const has = (selector) => byId("map").querySelector(selector), line = (name) => shape("path", { class: name, d: KEY_LINE });
  const sample = shape("path", { d: KEY_LINE, stroke: "#55636f", "stroke-width": widestLine() });
  const ofOne = chosen.commodity === null ? "" : net.commodities[chosen.commodity];
  const isCapped = drawn.links.some(({ size }) => size > 1.001 * drawn.widest);
  const hasTaken = chosen.plan?.taken;
  const alike = [net.plans.length > 1 && "runs", chosen.period !== null && "periods"].filter(Boolean).join(" and ");
  const full = periodsShown() > 1 ? "full in some period" : "full";
  const items = [
    [chosen.plan && has(".load"), [sample], `this wide: ${chosen.other ? "a change of " : ""}${figure(drawn.widest)} ${unitShown()}${isCapped ? " or more" : ""}${alike && !chosen.other ? ` (one scale for all ${alike})` : ""}`],
    [has(".arrow"), [arrowAt(16, 8, 0, 6, "#55636f")], chosen.plan ? "direction of flow" : "one-way"],
    [has(".idle"), [line("idle")], `${ofOne ? `no ${ofOne}` : chosen.period !== null ? "nothing enters" : chosen.other ? "not used" : "unused"}${chosen.other ? " in either run" : ""}`],
    [has(".full"), [diamondAt(16, 8, 7)], ofOne ? `${full}, with all that it carries` : full],
    [has(".full-node"), [fullNodeAt(16, 8, 6.5)], `node ${full}`],
    [has(".cross"), [crossAt(16, 8)], has('[data-state="absent"]') ? "closed, or not in this run" : "closed"],
    [has("[data-built]"), [builtBand("M8 8H24", 12)], "built"],
    [has(".short"), [shortRing(16, 8, 6.5)], "falls short"],
    [has("rect.terminal"), [squareAt(16, 8, 4.5)], "origin or destination"],
    [has(".supply:not(.drawn-on)"), [triangleAt(16, 9, 6, false)], hasTaken ? "unused supply" : "supply"],
    [has(".drawn-on"), [triangleAt(16, 9, 6, true)], "supply in use"],
    [has(".plant:not(.working)"), [factoryAt(16, 9, 6, false)], chosen.plan?.made ? "idle plant" : "plant"],
    [has(".working"), [factoryAt(16, 9, 6, true)], "plant at work"],
  ];
  const changes = [
    [chosen.other, stroke(KEY_LINE, MORE, 7), "carries more than in the other run"],
    [chosen.other, stroke(KEY_LINE, LESS, 7), "carries less"],
    [chosen.other, [line("same")], "the same"],
  ];
  for (const [id, list] of [["map-legend", items], ["map-changes", changes]]) {
    byId(id).replaceChildren(...list.filter(([isShown]) => isShown).map(([, parts, words]) => element("li", {}, [legendKey(...parts), words])));
  }
  byId("map-modes").classList.toggle("plain", Boolean(chosen.other));
}
