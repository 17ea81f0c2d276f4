// What each link carries under the reader's choice of run, period and commodity, in figures and in words.

const plans = new Map(net.plans.map((plan) => [plan.run, plan]));
const FORWARD = 1, BACKWARD = 2;
const chosen = { plan: net.plans[0], other: plans.get(net.plans[0]?.against), period: null, commodity: null, hiddenModes: new Set(), node: null, link: null };
const builtLinks = new Set(net.builtLinks);
// Single sourcing closes all links into a destination but one. So many crosses would hide the plan.
const passedOver = new Set(net.passedOver);
const supplies = new Set(net.supplies), plants = new Set(net.plants);

// One period of a run has the same parts as the whole run. So have the capacities and the scale that plans share.
const inPeriod = (plan) => (chosen.period === null ? plan : plan.periods[chosen.period]);
const shared = () => (chosen.period === null ? net : net.periods);
const periodsShown = () => (!net.periods ? 1 : chosen.period === null ? net.periods.count : net.periods.lengths[chosen.period]);
const when = () => (chosen.period === null ? "in this run" : net.periods.phrases[chosen.period]);

// For each link of a run: its state, its capacity, and the amount and directions of the chosen commodity, or of all.
function carriedIn(run) {
  if (!run) return net.links.map((_, link) => ({ state: "idle", amount: 0, ways: net.directed[link] ? FORWARD : 0 }));
  const plan = inPeriod(run), full = new Map(plan.full.map((link, at) => [link, plan.fullFor?.[at]]));
  const capacity = [...shared().capacity], isAll = chosen.commodity === null;
  plan.changed.forEach((link, at) => (capacity[link] = plan.capacity[at]));
  const links = plan.load.map((load, link) => ({
    state: load === null ? "absent" : capacity[link] === 0 ? (passedOver.has(link) ? "idle" : "closed") : full.has(link) ? "full" : load ? "used" : "idle",
    load,
    fullFor: full.get(link),
    capacity: capacity[link],
    total: plan.flow?.[link] ?? load ?? 0,
    amount: isAll ? (plan.flow?.[link] ?? load ?? 0) : 0,
    ways: isAll ? Number(plan.ways?.[link] ?? 0) : 0,
    cargo: [],
  }));
  plan.cargo?.forEach(([numbers, forwards, backwards], commodity) => {
    numbers.forEach((link, at) => {
      const forward = forwards[at], backward = backwards[at];
      links[link].cargo.push({ commodity, forward, backward });
      if (commodity !== chosen.commodity) return;
      Object.assign(links[link], { amount: forward + backward, ways: (forward ? FORWARD : 0) + (backward ? BACKWARD : 0) });
    });
  });
  return links;
}

// The stored figures are rounded, so their difference is given to no more places than the larger one has.
function changeOf(before, after, digits = 4) {
  const places = Math.max(0, digits - 1 - Math.floor(Math.log10(Math.max(Math.abs(before), Math.abs(after)) || 1)));
  return Number((after - before).toFixed(Math.min(places, 100)));
}

const withSign = (value, currency = "") => `${value < 0 ? "−" : "+"}${currency}${figure(Math.abs(value))}`;
const unitShown = () => (chosen.commodity === null ? net.flowUnit : `${net.cargoUnits[chosen.commodity]} of ${net.commodities[chosen.commodity]}`);

// `size` is what a link's width shows, and `widest` the size of the widest line.
function reading() {
  const links = carriedIn(chosen.plan);
  if (!chosen.other) {
    for (const link of links) link.size = link.amount;
    return { links, widest: chosen.commodity === null ? shared().widest : shared().cargoWidest[chosen.commodity] };
  }
  carriedIn(chosen.other).forEach((before, at) => {
    const link = links[at], change = changeOf(before.amount, link.amount);
    Object.assign(link, { before, change, size: Math.abs(change), ways: change < 0 ? before.ways : link.ways });
  });
  const shown = links.filter((_, link) => !chosen.hiddenModes.has(net.mode[link]));
  return { links, widest: shown.reduce((most, link) => Math.max(most, link.size), 0) };
}

const withName = (id, name) => (name ? `${id} “${name}”` : id);
// A model that names no commodity or mode has one called "default".
const goods = (amount, commodity) => (commodity === "default" ? amount : `${amount} ${commodity}`);
const nodeName = (node) => withName(net.nodes[node], net.nodeNames[node]);
const isShut = (carried) => carried.state === "absent" || carried.state === "closed";

function linkName(link) {
  const id = net.links[link], ends = [net.nodes[net.from[link]], net.nodes[net.to[link]]], name = withName(id, net.linkNames[link]);
  const namesItsEnds = [..." -_>", " to "].some((sign) => id === ends.join(sign));
  return namesItsEnds ? name : `${name} (${ends.join(net.directed[link] ? " → " : " – ")})`;
}

function linkWords(link, carried) {
  const mode = net.modes[net.mode[link]];
  const name = `${linkName(link)}${mode === "default" ? "" : `, ${mode}`}${builtLinks.has(link) ? ", built" : ""}`;
  if (!chosen.plan) return name;
  if (passedOver.has(link) && carried.capacity === 0) return `${name}: not chosen as the single source`;
  const limit = carried.capacity === null ? ", no limit" : ` of ${figure(carried.capacity)}`;
  const inVehicles = chosen.plan.flow ? `${figure(carried.total)} ${net.flowUnit} in ` : "";
  const now = isShut(carried) ? `${carried.state} ${when()}` : `${inVehicles}${figure(carried.load)} ${net.loadUnit}${limit}`;
  const full = periodsShown() > 1 ? `, full in ${carried.fullFor} of ${periodsShown()} periods` : ", full";
  const told = [`${name}: ${now}${net.periods && !isShut(carried) ? ` ${chosen.period === null ? "over all periods" : when()}` : ""}${carried.state === "full" ? full : ""}`];
  for (const [way, key, end] of [[FORWARD, "forward", net.to[link]], [BACKWARD, "backward", net.from[link]]]) {
    const parts = carried.cargo.filter((one) => one[key]).map((one) => {
      const what = net.allCommodities > 1 ? ` of ${net.commodities[one.commodity]}` : "";
      return `${figure(one[key])} ${net.cargoUnits[one.commodity]}${what}`;
    });
    const isPartial = net.allCommodities > Math.max(1, net.commodities.length);
    if (parts.length) told.push(`Towards ${net.nodes[end]}${isPartial ? ", of the listed commodities" : ""}: ${parts.join(", ")}`);
    else if (Number(inPeriod(chosen.plan).ways?.[link]) === way && !net.directed[link]) told.push(`All towards ${net.nodes[end]}`);
  }
  if (carried.before) {
    const change = carried.change ? withSign(carried.change) : "no change";
    const before = isShut(carried.before) ? `it is ${carried.before.state}` : `${figure(carried.before.amount)} ${unitShown()}`;
    told.push(`In the other run: ${before} (${change} here)`);
  }
  return told.join(".\n");
}

// What the run takes from each node's supplies of the chosen commodity, or of all.
function takenByNode() {
  const taken = net.nodes.map(() => []);
  for (const [node, commodity, amount] of inPeriod(chosen.plan)?.taken ?? []) {
    if (chosen.commodity === null || commodity === net.commodities[chosen.commodity]) taken[node].push(goods(figure(amount), commodity));
  }
  return taken;
}

// The batches of each recipe that the run makes at each node.
function madeByNode() {
  const made = net.nodes.map(() => []);
  for (const [node, recipe, batches] of inPeriod(chosen.plan)?.made ?? []) {
    made[node].push(`${figure(batches)} ${batches === 1 ? "batch" : "batches"} of ${recipe}`);
  }
  return made;
}

function nodeWords(node, taken, made) {
  const none = chosen.commodity === null ? "nothing" : `no ${net.commodities[chosen.commodity]}`, does = [];
  if (supplies.has(node) && chosen.plan?.taken) does.push(` supplies ${taken[node].join(", ") || `${none} ${when()}`}`);
  if (plants.has(node) && chosen.plan?.made) does.push(` makes ${made[node].join(", ") || `nothing ${when()}`}`);
  return nodeName(node) + does.join(", and");
}
