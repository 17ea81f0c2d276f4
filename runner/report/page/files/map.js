// The map's controls, and the sentences above and below it.

const columnOf = (role) => columns.find((column) => column.role === role);
const statusOf = (plan) => cellText(columnOf("status"), rowOfRun.get(plan.run));

const MOST_NAMED = 8;

// With many factors, a run is named by how it differs from the base case. If that is long too, its id settles it.
function describeRun(run) {
  const row = rowOfRun.get(run), base = rowOfRun.get(data.table.base), factors = columns.filter((column) => column.role === "factor");
  const differs = (column) => data.table.isSampled || column.name === "objective" || column.cells[row] !== column.cells[base];
  const named = (factors.length > MOST_NAMED ? factors.filter(differs) : factors).map((column) => `${column.name} = ${cellText(column, row)}`);
  const rest = named.length > MOST_NAMED ? ` and ${named.length - MOST_NAMED} more (run ${cellText(columnOf("id"), row)})` : "";
  return named.slice(0, MOST_NAMED).join(", ") + rest || (factors.length ? "no factor changed" : "the only run");
}

function summarise() {
  const { plan, other } = chosen, row = rowOfRun.get(plan.run), status = statusOf(plan);
  const figures = [...columns.filter((column) => column.onMap), ...["cost", "unit_hours", "delivered", "shortfall"].map(columnOf)];
  const told = figures.flatMap((column) => {
    const value = column.cells[row], before = other ? column.cells[rowOfRun.get(other.run)] : null;
    if (value === null || !(value || before)) return [];
    const change = before === null ? null : changeOf(before, value, 7);
    return [` · ${column.name} ${withUnit(figure(value), column)}${change === null ? "" : ` (${change ? withSign(change, column.unitFirst ? column.unit : "") : "the same"})`}`];
  });
  const warning = other && statusOf(other) !== "optimal" ? [" · the other run is ", element("b", { class: statusOf(other) }, [statusOf(other)])] : [];
  const against = other ? ` The other run: ${describeRun(other.run)}.` : "";
  byId("run-named").textContent = columnOf("factor") ? `This run: ${describeRun(plan.run)}.${against}` : "";
  byId("run-summary").replaceChildren(element("b", { class: status }, [status]), net.periods ? " · over all periods" : "", ...told, ...warning);
}

// The full links, or those that changed most.
function listLinks() {
  const { links } = drawn, shown = [...links.keys()].filter((link) => !chosen.hiddenModes.has(net.mode[link]));
  const listed = shown.filter((link) => chosen.other ? links[link].size : links[link].state === "full").sort((a, b) => links[b].size - links[a].size);
  const isFiltered = chosen.hiddenModes.size || (chosen.other && chosen.commodity !== null) || links.length < net.allLinks, which = isFiltered ? "link shown" : "link";
  const parts = chosen.other
    ? linkButtons(listed.length ? `Largest changes, in ${unitShown()}:` : `No ${which} carries more or less.`, listed, (link) => `${linkName(link)} ${withSign(links[link].change)}`)
    : linkButtons(listed.length ? (periodsShown() > 1 ? "Full in some period:" : "Full:") : `No ${which} is full.`, listed, linkName);
  const nodes = [...net.nodes.keys()].filter((node) => drawn.limits[node].state === "full");
  if (nodes.length) parts.push(element("br"), "Full nodes: ", ...firstButtons(nodes, (node) => buttonTo({ node }, nodeName(node))));
  byId("full-links").replaceChildren(...parts);
}

// A large page has the periods of only some runs.
function settlePeriod() {
  const canStep = [chosen.plan, chosen.other].every((plan) => !plan || plan.periods), slider = byId("period-chooser");
  for (const control of byId("map-periods").querySelectorAll("input, button")) control.disabled = !canStep;
  if (!canStep) byId("all-periods").checked = true;
  chosen.period = byId("all-periods").checked ? null : slider.valueAsNumber;
  const name = net.periods.names[slider.valueAsNumber], whole = canStep ? "All periods together" : "This page has only the run's totals";
  slider.setAttribute("aria-valuetext", name);
  byId("period-named").textContent = chosen.period === null ? whole : name;
}

function allowStepping() {
  const slider = byId("period-chooser"), all = byId("all-periods");
  const show = () => {
    all.checked = false;
    refreshMap();
  };
  for (const [id, step] of [["period-before", -1], ["period-after", 1]]) {
    byId(id).addEventListener("click", () => {
      if (!all.checked) slider.stepUp(step);
      show();
    });
  }
  for (const event of ["input", "click"]) slider.addEventListener(event, show);
  all.addEventListener("change", refreshMap);
}

function refreshMap() {
  if (net.periods) settlePeriod();
  drawMap();
  describePick();
  if (!chosen.plan) return;
  summarise();
  listLinks();
  listShortfalls();
}

function showRun(run) {
  // A choice of projects is compared with nothing built in the same scenario, until the reader picks another run.
  if (chosen.other === plans.get(chosen.plan.against)) {
    chosen.other = plans.get(plans.get(run).against);
    byId("other-chooser").value = chosen.other?.run ?? "";
  }
  chosen.plan = plans.get(run);
  byId("run-chooser").value = run;
  refreshMap();
}

// The map follows the aim, to the run with the same levels if the page holds it.
function followAims() {
  const [aim, ...factors] = columns.filter((column) => column.role === "factor"); // the objective's column is the first
  const cell = (column, plan) => column.cells[rowOfRun.get(plan.run)], aimOf = (plan) => aim.labels[cell(aim, plan)];
  const twin = (plan, objective) => {
    const own = net.plans.filter((one) => aimOf(one) === objective);
    return own.find((one) => factors.every((column) => cell(column, one) === cell(column, plan))) ?? own[0] ?? plan;
  };
  for (const button of byId("objectives").querySelectorAll("button")) {
    const { objective } = button.dataset;
    if (objective === aimOf(chosen.plan)) button.click();
    button.addEventListener("click", () => {
      if (objective === aimOf(chosen.plan)) return;
      // A difference between two aims stays one.
      if (chosen.other) {
        const isAcross = aimOf(chosen.other) === objective;
        chosen.other = twin(chosen.other, isAcross ? aimOf(chosen.plan) : objective);
        byId("other-chooser").value = chosen.other.run;
      }
      showRun(twin(chosen.plan, objective).run);
    });
  }
}

function fillRunChoosers() {
  const option = (plan) => {
    const text = `${plan.reason ? `${plan.reason}: ` : ""}${describeRun(plan.run)}${statusOf(plan) === "optimal" ? "" : ` (${statusOf(plan)})`}`;
    return element("option", { value: plan.run }, [text]);
  };
  const others = net.plans.filter((plan) => !plan.reason).sort((a, b) => a.run - b.run);
  for (const [label, group] of [["Notable runs", net.plans.filter((plan) => plan.reason)], ["Other runs", others]]) {
    for (const id of group.length ? ["run-chooser", "other-chooser"] : []) byId(id).append(element("optgroup", { label }, group.map(option)));
  }
  byId("run-chooser").addEventListener("change", (event) => showRun(Number(event.target.value)));
  byId("other-chooser").addEventListener("change", ({ target }) => {
    chosen.other = target.value ? plans.get(Number(target.value)) : undefined;
    refreshMap();
  });
}

function fillFilters() {
  byId("commodity-chooser").append(...net.commodities.map((name, value) => element("option", { value }, [name])));
  byId("commodity-chooser").addEventListener("change", ({ target }) => {
    chosen.commodity = target.value ? Number(target.value) : null;
    refreshMap();
  });
  net.modes.forEach((name, mode) => {
    const box = element("input", { type: "checkbox", checked: "", autocomplete: "off" });
    box.addEventListener("change", () => {
      chosen.hiddenModes[box.checked ? "delete" : "add"](mode);
      refreshMap();
    });
    byId("map-modes").append(element("li", {}, [element("label", {}, [box, legendKey(...stroke(KEY_LINE, penOfMode(mode), 7)), name])]));
  });
}

document.addEventListener("click", (event) => {
  const run = event.target.dataset?.run;
  if (run === undefined) return;
  showRun(Number(run));
  byId("network").scrollIntoView();
});
fillRunChoosers();
fillFilters();
allowFinding();
if (byId("objectives") && chosen.plan) followAims();
if (net.periods) allowStepping();
allowMoving(drawMap, pickAt);
measureSheet();
if (chosen.plan) showRun(chosen.plan.run);
else refreshMap();
