// Gives the percentile that the reader asks for. The page holds every tenth of a per cent.

for (const box of document.querySelectorAll(".any-percentile")) {
  const input = box.querySelector("input"), { groups, ...unit } = data.percentiles[box.dataset.objective];
  const told = ([name, values]) => {
    const value = values[Math.round(10 * input.valueAsNumber)];
    return element("li", {}, [groups.length > 1 ? `${name}: ` : "", element("b", {}, [value === null ? "infeasible" : withUnit(figure(value), unit)])]);
  };
  const show = () => box.querySelector("ul").replaceChildren(...(input.validity.valid ? groups.map(told) : [element("li", {}, ["Type a number from 0 to 100, with at most one decimal."])]));
  input.addEventListener("input", show);
  box.hidden = false;
  show();
}
