// Which nodes are closed, full or built, and their capacities in words.

const builtNodes = new Set(net.builtNodes), unbuiltRuns = new Set(net.plans.flatMap((plan) => plan.unbuilt ?? []));

// By node: its `state`, its own capacity if it has one, and the limits of its supplies and plants.
function limitsByNode() {
  const plan = inPeriod(chosen.plan) ?? {}, limits = net.nodes.map(() => ({ state: "", offers: [], batches: [] }));
  for (const [node, what, most] of plan.takenLimits ?? []) limits[node].offers.push({ what, most });
  for (const [node, what, most] of plan.madeLimits ?? []) limits[node].batches.push({ what, most });
  for (const [node, load, capacity, fullFor, limitedFor] of plan.nodeLimits ?? []) {
    const state = capacity === 0 && limitedFor === periodsShown() ? "closed" : fullFor ? "full" : "";
    Object.assign(limits[node], { state, load, capacity, fullFor, limitedFor });
  }
  for (const limit of limits) {
    const sites = [...limit.offers, ...limit.batches];
    if (!limit.state && sites.length && sites.every(({ most }) => most === 0)) limit.state = "closed";
  }
  return limits;
}

function capacityWords({ state, load, capacity, fullFor, limitedFor }) {
  if (capacity === undefined) return "";
  if (state === "closed" && !capacity) return `Closed ${when()}`;
  const all = periodsShown(), span = chosen.period === null ? " over all periods" : ` ${when()}`;
  const during = limitedFor < all ? ` in the ${limitedFor} of ${all} periods with a limit` : net.periods ? span : "";
  const full = !fullFor ? "" : all > 1 ? `, full in ${fullFor} of ${all} periods` : ", full";
  return `Handles ${figure(load)} ${net.loadUnit} of ${figure(capacity)}${during}${full}`;
}

// Whole sentences, each with a space after it.
function limitWords(node, limit) {
  const list = (lead, sites) => sites.length && `${lead}: ${sites.map(({ what, most }) => goods(most === null ? "unlimited" : figure(most), what)).join(", ")}`;
  const told = [builtNodes.has(node) && !unbuiltRuns.has(chosen.plan?.run) && "Built", capacityWords(limit), list("On offer", limit.offers), list("Capacity in batches", limit.batches)];
  return told.filter(Boolean).map((sentence) => `${sentence}. `).join("");
}
