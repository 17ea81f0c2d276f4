"""What is said of a plan beside today's flows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from etnam_core.words.blocks import Blocks, Gap, Heading, Paragraph, Table, note, section
from etnam_core.words.figures import number
from etnam_core.words.objective import difference
from etnam_core.words.units import Units

_ROWS = 5


class Sides(NamedTuple):
    today: float
    plan: float

    @property
    def saving(self) -> float:
        return difference(self.plan, self.today)


class Change(NamedTuple):
    link: str
    from_node: str
    to_node: str
    commodity: str
    period: str | None
    today: float
    plan: float
    change: float


class Breach(NamedTuple):
    kind: str
    name: str
    period: str | None
    limit: float
    used: float
    text: str


@dataclass(frozen=True)
class Today:
    units: Units
    costs: Mapping[str, Sides]  # by kind
    revenue: Sides | None  # under max-profit
    flows: Sequence[Change]  # of either side, the largest change first
    breaches: Sequence[Breach]
    caveats: Sequence[str]  # why the two are not like for like
    assumptions: Sequence[str]
    in_use: Collection[tuple[str, str]]  # the links, nodes, supplies, stocks and plants of today, by kind and name
    against: str = ""  # which plan it is, if there are several

    @property
    def total(self) -> Sides:
        return Sides(*(sum((sides[side] for sides in self.costs.values()), 0.0) for side in (0, 1)))

    @property
    def changes(self) -> list[Change]:
        return [flow for flow in self.flows if flow.change]

    def headline(self, digits: int = 7) -> str:
        """It has the caveats, so that no saving is read without them."""

        def money(value: float) -> str:
            return self.units.amount(float(number(value, digits).replace(",", "")), unit, digits)

        unit, (today, plan), saving = self.units.per_period(self.units.money), self.total, self.total.saving
        share = f" ({number(100 * abs(saving) / today, 3)}%)" if today else ""
        if not saving:
            told = f"The plan costs the same as today, {money(today)}."
        elif saving > 0 and not self.caveats:
            told = f"The plan saves {money(saving)}{share} against today's {money(today)}."
        else:
            side = "less" if saving > 0 else "more"
            told = f"The plan costs {money(abs(saving))}{share} {side} than today's {money(today)}."
        if self.revenue:
            profits = money(self.revenue.plan - plan), money(self.revenue.today - today)
            told += " Its revenue less cost is {}, and today's is {}.".format(*profits)
        return " ".join([told, "That is not like for like.", *self.caveats]) if self.caveats else told

    def blocks(self) -> Blocks:
        """For a terminal or a notebook."""
        yield Heading("Against today", underlined=False)
        yield note(f"{self.headline()} {self.against}".rstrip())
        if len(self.costs) > 1:
            costs = {**self.costs, "all": self.total}
            figures = {side: [getattr(one, side) for one in costs.values()] for side in ("today", "plan", "saving")}
            yield Gap()
            yield Table({"cost": list(costs), **figures})
        yield from map(note, self.assumptions)
        if changes := self.changes:
            yield section("Flows that change most", len(changes), _ROWS)
            columns = dict(zip(Change._fields, zip(*changes[:_ROWS], strict=True), strict=True))
            columns["period"] = tuple(period or "" for period in columns["period"])
            yield Table({name.removesuffix("_node"): cells for name, cells in columns.items()}, digits=6)
        if self.breaches:
            yield section("Limits and balances that today's flows break", len(self.breaches), _ROWS)
            yield from (note(breach.text) for breach in self.breaches[:_ROWS])
        else:
            yield Paragraph("Today's flows keep to every limit and balance.")
