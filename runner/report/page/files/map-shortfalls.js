// Marks the destinations that the chosen run leaves short.

const shortRing = (cx, cy, r) => shape("circle", { class: "short", cx, cy, r });

// For each node that is short of the chosen commodity, or of any: what it lacks, in words.
function shortByNode() {
  const short = new Map();
  for (const [node, commodity, amount] of (chosen.plan && inPeriod(chosen.plan).short) ?? []) {
    if (chosen.commodity !== null && commodity !== net.commodities[chosen.commodity]) continue;
    const unit = net.cargoUnits[net.commodities.indexOf(commodity)] ?? "units";
    short.set(node, [...(short.get(node) ?? []), `${figure(amount)} ${unit}${commodity === "default" ? "" : ` of ${commodity}`}`]);
  }
  return short;
}

function shortWords(node, short = shortByNode()) {
  return short.has(node) ? `${nodeName(node)} is short by ${short.get(node).join(", ")}. ` : "";
}

function drawShortfalls(crowded) {
  const short = shortByNode();
  return [...short.keys()].map((node) => titled(shortRing(...onSheet(placeOf(node)).map(tenths), crowded ? 8 : 15), shortWords(node, short)));
}

function listShortfalls() {
  const short = shortByNode(), nodes = [...short.keys()], box = byId("short-nodes");
  const buttons = firstButtons(nodes, (node) => buttonTo({ node }, `${nodeName(node)}: ${short.get(node).join(", ")}`));
  box.hidden = !nodes.length;
  box.replaceChildren("Falls short: ", ...buttons);
}
