// Writes the nodes' names where they hide the least.

const PATCH = 6; // pixels
const patchAt = (x, y) => Math.floor(y / PATCH) * 4096 + Math.floor(x / PATCH);

// For each patch of the screen, how much it matters that it stays in sight.
function inkedPatches() {
  const ink = new Map(), add = (spot, weight) => inSight(spot) && ink.set(patchAt(...spot), (ink.get(patchAt(...spot)) ?? 0) + weight);
  for (const [link, points] of drawn.paths) {
    const { size, state } = drawn.links[link], weight = size ? 1 + (3 * size) / drawn.widest : 0.2;
    points.slice(1).forEach(([x, y], at) => {
      const [fromX, fromY] = points[at], steps = Math.min(300, Math.ceil(apart(points[at], [x, y]) / PATCH));
      for (let step = 0; step < steps; step++) add([fromX + ((x - fromX) * step) / steps, fromY + ((y - fromY) * step) / steps], weight);
    });
    if (state !== "used" && state !== "idle") add(along(points, 0.5), 30);
  }
  for (const spot of drawn.spots.values()) add(spot, 15);
  return ink;
}

function inkUnder({ x, y, width }, ink) {
  let sum = 0;
  for (let across = x; across <= x + width; across += PATCH) for (const up of [-2, 4, 10]) sum += ink.get(patchAt(across, y - up)) ?? 0;
  return sum;
}

// What was found is named first, then the nodes that matter most, then the busiest, wherever a name has room.
function drawNames(crowded) {
  const taken = [], names = [], traffic = net.nodes.map(() => 0), ink = inkedPatches();
  drawn.links.forEach(({ size }, link) => [net.from[link], net.to[link]].forEach((node) => (traffic[node] += size)));
  const wanted = chosen.link === null ? [chosen.node] : [net.from[chosen.link], net.to[chosen.link]];
  // With no room for marks, the names of a few busy nodes still tell the reader where things are.
  const landmarks = drawn.spots.size ? [] : [...traffic.keys()].sort((a, b) => traffic[b] - traffic[a]).slice(0, 12);
  const order = [...new Set([...drawn.spots.keys(), ...landmarks, ...wanted.filter((node) => node !== null)])];
  order.sort((a, b) => wanted.includes(b) - wanted.includes(a) || rankOf(b) - rankOf(a) || traffic[b] - traffic[a]);
  // Where nodes are close, one name among them is enough: more could not be told apart.
  const isTight = sheet.width < 600 || net.nodes.length > 150;
  for (const node of order) {
    if (names.length >= Math.min(crowded ? 30 : 70, (sheet.width * sheet.height) / 6000)) break;
    const [x, y] = onSheet(placeOf(node)), isMinor = !rankOf(node) && !wanted.includes(node);
    if (!inSight([x, y]) || (isTight && (isMinor || crowded) && !wanted.includes(node) && taken.some((other) => apart(other.spot, [x, y]) < 36))) continue;
    if (isMinor && net.nodes.length > 150 && chosen.plan && !traffic[node]) continue;
    const name = clipped(net.nodeNames[node] || net.nodes[node], sheet.width < 600 ? 22 : 40), width = name.length * (isMinor ? 6.4 : 7.4);
    const sides = [[9, -7, 0], [-9, -7, 1], [9, 16, 0], [-9, 16, 1], [12, 4, 0], [-12, 4, 1], [0, -13, 0.5], [0, 22, 0.5]];
    const away = builtNodes.has(node) || drawn.limits[node].state ? 1.35 : 1; // clear of the larger mark
    const [best] = sides
      .map(([dx, dy, anchor]) => ({ x: x + dx * away - anchor * width, y: y + dy * away, width, anchor, spot: [x, y] }))
      .filter((box) => box.x > 3 && box.x + width < sheet.width - 6 && box.y > 12 && box.y < sheet.height - 3)
      .filter((box) => box.y > 52 || box.x + width < sheet.width - 116) // clear of the zoom buttons
      .filter((box) => taken.every((t) => Math.abs(t.y - box.y) > 13 || t.x > box.x + width + 3 || box.x > t.x + t.width + 3))
      .sort((a, b) => inkUnder(a, ink) - inkUnder(b, ink));
    if (!best) continue;
    taken.push(best);
    const place = { x: tenths(best.x + best.anchor * width), y: tenths(best.y), "text-anchor": ["start", "middle", "end"][2 * best.anchor] };
    names.push(shape("text", { ...place, "font-weight": isMinor ? 400 : 600 }, [name]));
  }
  return names;
}
