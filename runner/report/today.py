"""The page's tables on the plan beside today's flows."""

from collections.abc import Iterator

from etnam_core.words.figures import capital, clipped, short_figure, signed
from etnam_core.words.today import Today

from .summary import MOST_ROWS, Bar, Panel


def today_panels(today: Today) -> Iterator[Panel]:
    costs = {**today.costs, "all": today.total} if len(today.costs) > 1 else today.costs
    most, bars = max((abs(sides.saving) for sides in costs.values()), default=0) or 1, []
    for part, sides in costs.items():
        cells, saving = [short_figure(side) for side in sides], sides.saving
        bars.append(Bar(capital(part), "", abs(saving) / most, short_figure(saving), cells, worse=saving < 0))
    unit = today.units.per_period(today.units.money)
    heads = ["Kind of cost", ("Difference" if today.caveats else "Saving") + f" ({unit})" * bool(unit), "Today", "Plan"]
    note = " ".join(["Today's flows are priced at the model's own rates.", *today.assumptions])
    yield Panel("today-costs", "Cost by kind", note, heads, bars, len(bars))

    if changes := today.changes:
        most, bars = max(abs(change.change) for change in changes[:MOST_ROWS]), []
        for one in changes[:MOST_ROWS]:
            way = f"{one.from_node} to {one.to_node}"
            about = [
                one.commodity * (one.commodity != "default"),
                way * (way != one.link),
                today.units.when([one.period]),
            ]
            detail, cells = (
                clipped(", ".join(filter(None, about)), 160),
                [short_figure(one.today), short_figure(one.plan)],
            )
            bars.append(Bar(clipped(one.link), detail, abs(one.change) / most, signed(one.change), cells))
        note = "Each is in its commodity's own unit. The largest change by weight comes first."
        yield Panel(
            "today-flows", "Flows that change most", note, ["Link", "Change", "Today", "Plan"], bars, len(changes)
        )
