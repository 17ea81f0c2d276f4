"""The names of a model's periods, and which of them a cell means, however it is spelt."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from etnam_core.errors import suggestion

MOST_PERIODS = 10_000
_LONGEST = 100
_SHEET_ZERO = datetime.date(1899, 12, 30)
_WHOLE = re.compile(r"0*(\d+?)(?:[.,]0+)?")
_RANGE = re.compile(r"\.\.(?!\.)|…")  # a spreadsheet turns dots into an ellipsis
_CLOCK = re.compile(r"[t ]\s*(\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)?\s*([ap]m)?\s*(?:z|utc|[+-]\d\d:?\d\d)?$")
_PADDING = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|(?<=sep)t\b")
_FORMS = ("%Y %m %d", "%Y %m", "%m %Y", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d")
_FORMS_IN_PART = ("%b %Y", "%b %y", "%Y %b", "%d %b", "%b %d", "%b")


class Date(NamedTuple):
    """A part that the text leaves out is 0."""

    year: int
    month: int
    day: int
    second: int

    def means(self, period: "Date") -> bool:
        """A spreadsheet holds a month as its first day."""
        same_day = self.day in (0, period.day) or (self.day, period.day) == (1, 0)
        return self.year in (0, period.year) and same_day and self.second == period.second


@lru_cache(maxsize=4 * MOST_PERIODS)
def dates_in(text: str, day_first: bool = True) -> frozenset[Date]:
    """Every date or month that the text can be: `Mar-27` is two. `day_first` settles 04/01/2027."""
    text, second = text.casefold()[:_LONGEST], 0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text, second = text[: clock.start()], (hour * 60 + int(clock[2])) * 60 + int(clock[3] or 0)
    if re.fullmatch(r"[3-6]\d{4}", text):  # a spreadsheet's date that has lost its format
        text = str(_SHEET_ZERO + datetime.timedelta(int(text)))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    words = re.findall(r"\d+|[^\W\d_]+", _PADDING.sub("", text))
    order = "%d %m" if day_first or "." in text else "%m %d"
    forms = (*_FORMS, *_FORMS_IN_PART, f"{order} %Y", f"{order} %y")
    found = set()
    for short in (form for form in forms if form.count("%") == len(words)):
        for form in {short, short.replace("%b", "%B")}:
            has_year = "%y" in form.lower()
            # With no year it is read in a leap year, so that 29 Feb is a date.
            typed, form = (" ".join(words), form) if has_year else (" ".join([*words, "2000"]), f"{form} %Y")
            with suppress(ValueError):
                date = datetime.datetime.strptime(typed, form)
                found.add(Date(date.year * has_year, date.month, date.day * ("%d" in form), second))
    return frozenset(found)


def _plain(name: str) -> str:
    """Without letter case, and with 3 for 3.0 and 03."""
    return (
        whole[1] if len(name) <= _LONGEST and (whole := _WHOLE.fullmatch(name)) else " ".join(name.casefold().split())
    )


def from_to(first: str, last: str) -> str:
    """Their span. Spaces keep the dot of a name such as `Jan.` apart from the two between them."""
    joiner = " .. " if first.endswith(".") or last.startswith(".") else ".."
    return first if first == last else joiner.join((first, last))


def faults_in(periods: Sequence[str]) -> Iterator[str]:
    """What keeps these from being the names of a model's periods."""
    seen: dict[str, str] = {}
    for name in periods:
        if not name:
            yield "a period has no name"
        elif "|" in name or _RANGE.search(name) or len(name) > _LONGEST:
            yield f"{name[:_LONGEST]!r} cannot name a period: list each, with no | or .., in up to {_LONGEST} letters"
        elif _plain(name) in seen:
            yield f"{name!r} is repeated; each period needs a name of its own, such as 'Jan 2027' and 'Jan 2028'"
        seen[_plain(name)] = name


class PeriodNames:
    def __init__(self, periods: Sequence[str]) -> None:
        self.periods = periods
        self.number = {name: period for period, name in enumerate(periods)}

    @cached_property
    def _by_plain(self) -> dict[str, str]:
        return {_plain(name): name for name in self.periods}

    @cached_property
    def _dates(self) -> list[frozenset[Date]]:
        """[period] A name such as 13/01/2027 shows how the others are meant."""
        either = [[dates_in(name, day_first) for name in self.periods] for day_first in (True, False)]
        fitting = [dates for dates in either if all(dates)] or either
        return [frozenset().union(*dates) for dates in zip(*fitting, strict=True)]

    @cached_property
    def _by_month(self) -> dict[int, list[tuple[Date, str]]]:
        months = defaultdict(list)
        for name, dates in zip(self.periods, self._dates, strict=True):
            for date in dates:
                months[date.month].append((date, name))
        return months

    @cached_property
    def _calendar(self) -> list[Date]:
        """Empty unless each period is one date or month beyond doubt."""
        return [min(dates) for dates in self._dates] if all(len(dates) == 1 for dates in self._dates) else []

    def out_of_order(self) -> tuple[str, str] | None:
        """The first two dates of which the second is not the later."""
        for period, (before, after) in enumerate(pairwise(self._calendar)):
            if before.year and after.year and after <= before:
                return self.periods[period], self.periods[period + 1]
        return None

    def length(self) -> str:
        """`day`, `week` or `month`, if the names show it."""
        dates = self._calendar
        if {(after.month - before.month) % 12 for before, after in pairwise(dates)} == {1}:
            return "month"
        days = [datetime.date(*date[:3]) for date in dates] if all(date.year and date.day for date in dates) else []
        gaps = {(after - before).days for before, after in pairwise(days)}
        return "day" if gaps == {1} else "week" if gaps == {7} else ""

    def spelt(self, cells: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
        """Each different span in the periods' own names, and the fault of each cell that is none.

        Dates such as 04/01/2027 are read with the day first or with the month first, whichever fits more of the cells.
        """
        different = set(cells)
        (spans, faults), (others, their_faults) = (self._read(different, day_first) for day_first in (True, False))
        if len(faults) != len(their_faults):
            return (spans, faults) if len(faults) < len(their_faults) else (others, their_faults)
        for cell in [cell for cell in spans if spans[cell] != others.get(cell)]:
            either = spans.pop(cell) + (f" or {others[cell]}" if cell in others else " or another day")
            faults[cell] = f"{cell!r} may be {either}; write the date as year-month-day"
        return spans, faults

    def span(self, cell: str) -> str:
        """One cell in the periods' own names. Raises ValueError with the reason."""
        spans, faults = self.spelt([cell])
        if faults:
            raise ValueError(faults[cell])
        return spans[cell]

    def count(self, span: str) -> int:
        """How many periods a span in their own names has, or more if its parts overlap."""
        parts = ([self.number[end.strip()] for end in part.split("..")] for part in span.split("|"))
        return sum(ends[-1] - ends[0] + 1 for ends in parts) if span else len(self.periods)

    def _read(self, cells: Iterable[str], day_first: bool) -> tuple[dict[str, str], dict[str, str]]:
        spans, faults = {}, {}
        for cell in cells:
            try:
                spans[cell] = cell and "|".join(self._part(part, day_first) for part in cell.split("|"))
            except ValueError as fault:
                faults[cell] = str(fault)
        return spans, faults

    def _part(self, part: str, day_first: bool) -> str:
        typed = [end.strip() for end in _RANGE.split(part, maxsplit=1)]
        if not all(typed):
            raise ValueError(f"a span names a period on each side of .. and |, as in {self._whole}")
        ends = [self._name(end, day_first) for end in typed]
        if self.number[ends[-1]] < self.number[ends[0]]:
            raise ValueError(f"{part.strip()!r} ends before it begins")
        return from_to(ends[0], ends[-1])

    def _name(self, text: str, day_first: bool) -> str:
        if text in self.number:
            return text
        if name := self._by_plain.get(_plain(text)):
            return name
        dates = dates_in(text, day_first)
        found = {name for date in dates for own, name in self._by_month.get(date.month, ()) if date.means(own)}
        if len(found) > 1:
            first, second, *_ = sorted(found, key=self.number.__getitem__)
            raise ValueError(
                f"{text!r} may be {first} or {second}; name one period, or a span such as {first}..{second}"
            )
        if found:
            return found.pop()
        raise ValueError(f"{text[:_LONGEST]!r} is not one of the periods, {self._whole}{self._hint(text, dates)}")

    @property
    def _whole(self) -> str:
        return f"{self.periods[0]}..{self.periods[-1]}"

    def _hint(self, text: str, dates: frozenset[Date]) -> str:
        for marks, joiner in ((r"[-:\u2013]| to ", ".."), (r"[,;&]| and ", "|")):
            parts = [self._by_plain.get(_plain(part.strip()), "") for part in re.split(marks, text)]
            if all(parts):
                return f"; did you mean {joiner.join(parts)}?"
        if text.casefold() in ("all", "*", "every"):
            return "; a blank is every period"
        # The number or date that is spelt most like it is no likelier than any other.
        return "" if dates or _WHOLE.fullmatch(text[:_LONGEST]) else suggestion(text, self.periods)
