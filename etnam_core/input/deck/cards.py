"""The fields of a punched card, and the cards of links and methods.

Columns count from 1, and both ends of a field are included.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

from etnam_core.errors import suggestion
from etnam_core.model import STAND_IN, Draft, Findings, draft_of

# Fortran also writes 1.5E-3 as 1.5D-3 and as 1.5-3.
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?", re.ASCII | re.IGNORECASE)
_LAST_DATA_COLUMN = 72  # 73 to 80 held a card's sequence number
SECOND_SET = 30
_FIELDS = {3: "mode", 4: "condition", 5: "distance", 6: "toll", 7: "capacity", 8: "directed"}
_COLUMNS = {"from": (1, 6), "to": (7, 12), "condition": (19, 24), "distance": (25, 32), "capacity": (33, 40)}
_NOT_OFFERED = "method {} has no productivity for {} on {}, so it is not offered there"
_RESOURCES_A_METHOD = 50  # resource 57 is resource 7 under method 2


@dataclass(frozen=True)
class Entry:
    """A row for one of the model's tables, and the place of each cell; that of "" serves for the rest."""

    cells: dict[str, Any]
    places: dict[str, str]


@dataclass(frozen=True)
class Card:
    source: str
    number: int
    line: str
    findings: Findings

    @property
    def kind(self) -> str:
        return self.text(1, 4).upper()

    @property
    def is_blank(self) -> bool:
        return not self.text(1, _LAST_DATA_COLUMN)

    def place(self, first: int = 0, last: int = 0) -> str:
        columns = "" if not first else f", column {first}" if first == last else f", columns {first}-{last}"
        return f"{self.source}, line {self.number}{columns}"

    def error(self, first: int, last: int, message: str) -> None:
        self.findings.error(self.place(first, last), message)

    def text(self, first: int, last: int) -> str:
        return self.line[first - 1 : last].strip()

    def real(self, first: int, last: int) -> float:
        text = self.text(first, last)
        parts = _REAL.fullmatch(text or "0")
        value = float(f"{parts[1]}e{parts[2] or parts[3] or 0}") if parts else math.nan
        if math.isfinite(value):
            return value
        self.error(first, last, f"{text!r} is not a number")
        return STAND_IN

    def integer(self, first: int, last: int) -> int:
        text = self.text(first, last)
        if re.fullmatch(r"\d*", text, re.ASCII):
            return int(text or 0)
        self.error(first, last, f"{text!r} is not a whole number")
        return int(STAND_IN)

    def flag(self, column: int) -> bool:
        text = self.text(column, column)
        if text not in ("", "0", "1"):
            self.error(column, column, f"must be 0 or 1, not {text!r}")
        return text == "1"

    def sets(self, first: int, last: int) -> list[int]:
        """The offsets of the sets of fields, one or two to a card, that are not blank."""
        return [at for at in (0, SECOND_SET) if self.text(at + first, at + last)]

    def expect_only(self, *fields: tuple[int, int]) -> None:
        """A character between the fields means that a value has slipped, and would be read with a digit lost."""
        rest = self.line[:_LAST_DATA_COLUMN]
        for first, last in fields:
            rest = rest[: first - 1] + " " * (last - first + 1) + rest[last:]
        if extra := re.search(r"\S+", rest):
            message = f"{extra[0]!r} lies outside the fields of this card; is a value in the wrong columns?"
            self.error(extra.start() + 1, extra.end(), message)

    def entry(self, cells: dict[str, Any], **fields: tuple[int, int]) -> Entry:
        return Entry(cells, {"": self.place()} | {name: self.place(*columns) for name, columns in fields.items()})


@dataclass(frozen=True)
class Names:
    """The modes, commodities or resources, which cards give by number."""

    noun: str
    names: list[str]
    places: list[str]

    def at(self, card: Card, first: int, last: int) -> str:
        """The name whose number is in a field, or "" after reporting that there is none."""
        return self.numbered(card.integer(first, last), card, first, last)

    def numbered(self, number: int, card: Card, first: int, last: int) -> str:
        if 1 <= number <= len(self.names):
            return self.names[number - 1]
        card.error(first, last, f"there is no {self.noun} {number}; the deck has {len(self.names)}, counted from 1")
        return ""


def draft_from(table: str, entries: list[Entry], source: str, findings: Findings) -> Draft:
    names = dict.fromkeys(name for entry in entries for name in entry.cells)
    cells = {name: [entry.cells.get(name) for entry in entries] for name in names}

    def locate(row: int, column: str) -> str:
        places = entries[row].places
        return places.get(column, places[""]) + (f" ({column})" if column else "")

    return draft_of(table, cells, source, locate, findings)


@dataclass(frozen=True)
class Link:
    ends: tuple[str, str]
    numbers: dict[str, float]  # the fields that ARCC can read and change
    carries: list[bool]
    places: dict[str, str]


def read_link(card: Card, names: dict[str, Names]) -> Link:
    count = len(names["commodity"].names)
    card.expect_only((1, 40), (50, max(70, 50 + count)))
    numbers = {name: card.real(*_COLUMNS[name]) for name in ("condition", "distance", "capacity")}
    mode = card.integer(13, 18)
    numbers |= {"mode": mode if names["mode"].numbered(mode, card, 13, 18) else 1, "toll": 0, "directed": card.flag(50)}
    carries = [card.flag(51 + position) for position in range(count)]
    if count and numbers["capacity"] and not card.text(51, 50 + count):
        card.error(51, 50 + count, "no commodity has a flag; put 1 for each that may use the link, and 0 for the rest")
    return Link((card.text(1, 6), card.text(7, 12)), numbers, carries, card.entry({}, **_COLUMNS).places)


def place_toll(
    links_at: dict[str, list[Link]], card: Card, at: int, modes: Names, ends: tuple[str, str], toll: float
) -> None:
    number = card.integer(at + 7, at + 10)
    mode = modes.numbered(number, card, at + 7, at + 10)
    of_mode = [link for link in links_at.get(ends[0], ()) if link.numbers["mode"] == number]
    found = [link for link in of_mode if link.ends == ends]
    found = found or [link for link in of_mode if link.ends == ends[::-1] and not link.numbers["directed"]]
    if mode and not found:
        hint = next((suggestion(name, links_at) for name in ends if name not in links_at), "")
        card.error(at + 14, at + 25, f"no {mode} link runs from {ends[0]!r} to {ends[1]!r}{hint}")
    if len(found) > 1:
        card.findings.warn(card.place(at + 14, at + 25), f"the toll is put on all {len(found)} parallel links")
    for link in found:
        if "toll" in link.places and link.numbers["toll"] != toll:
            card.error(at + 26, at + 35, f"this link already has another toll, at {link.places['toll']}")
        link.numbers["toll"], link.places["toll"] = toll, card.place(at + 26, at + 35)


def update_links(links: list[Link], card: Card, modes: Names) -> None:
    """Apply one ARCC card."""
    card.expect_only((1, 4), (11, 30), (36, 50))
    target = _field(card, 11, 15)
    add, scale, low, high = card.real(16, 20), card.real(21, 30), card.real(36, 40), card.real(46, 50)
    chosen = links
    if card.integer(41, 45):
        tested = _field(card, 41, 45)
        chosen = [link for link in links if tested and low <= link.numbers[tested] <= high]
        if tested and not chosen:
            card.error(36, 50, f"no link has a {tested} from {low:g} to {high:g}; mend the test, or delete the card")
    for link in chosen if target else ():
        value = scale * link.numbers[target] + add
        if target in ("mode", "directed"):
            value = math.floor(value + 0.5) if math.isfinite(value) else -1  # halves go up, as Fortran rounded them
            if target == "mode" and not modes.numbered(value, card, 16, 30):
                return
            if target == "directed" and value not in (0, 1):
                card.error(16, 30, f"makes a link's direction {value}, which must be 0 or 1")
                return
        link.numbers[target] = value
        link.places[target] = f"{link.places['']}, as changed by the ARCC card on line {card.number}"


def _field(card: Card, first: int, last: int) -> str:
    number = card.integer(first, last)
    if number not in _FIELDS:
        fields = ", ".join(f"{key} {name}" for key, name in _FIELDS.items())
        card.error(first, last, f"ARCC has no field {number}; its fields are {fields}")
    return _FIELDS.get(number, "")


def link_entries(links: list[Link], names: dict[str, Names]) -> list[Entry]:
    entries = []
    modes = names["mode"].names or [""]
    for link in links:
        carried = [name for name, flag in zip(names["commodity"].names, link.carries, strict=False) if flag]
        cells = {
            "from": link.ends[0],
            "to": link.ends[1],
            **link.numbers,
            "mode": modes[int(link.numbers["mode"]) - 1],
            "commodities": "" if all(link.carries) else "|".join(carried),
        }
        if not carried:
            # In the model an empty list means every commodity, so such a link is kept, for its id, but closed.
            cells["capacity"] = 0.0
        entries.append(Entry(cells, link.places))
    return entries


class Methods:
    def __init__(self, names: dict[str, Names], count: int, findings: Findings) -> None:
        self._names, self._count, self._findings = names, count, findings
        self._uses: list[Entry] = []
        self._trips: list[Entry] = []

    def read(self, card: Card) -> None:
        width = 35 if card.kind == "PALD" else 30
        card.expect_only((1, 4), (6, width), (36, width + 30))
        for at in card.sets(6, 35):
            if card.kind == "TRIP":
                self._read_trip(card, at)
            else:
                self._read_use(card, at)

    def _method(self, number: int, card: Card, first: int, last: int) -> str:
        if 1 <= number <= self._count:
            return str(number)
        card.error(first, last, f"this is for method {number}, but the parameter card has {self._count} in column 15")
        return ""

    def _read_use(self, card: Card, at: int) -> None:
        group, resource = divmod(card.integer(at + 16, at + 20) - 1, _RESOURCES_A_METHOD)
        if group < 0:
            group, resource = 0, -1
        key = {
            "commodity": self._names["commodity"].at(card, at + 6, at + 10),
            "mode": self._names["mode"].at(card, at + 11, at + 15),
            "method": self._method(group + 1, card, at + 16, at + 20),
            "resource": self._names["resource"].numbered(resource + 1, card, at + 16, at + 20),
        }
        fields = {"productivity": (at + 21, at + 30)}
        if card.kind == "PALD":
            fields = {"payload": (at + 21, at + 30), "round_trip": (at + 31, at + 35)}
        numbers = {name: card.real(*columns) for name, columns in fields.items()}
        if all(key.values()):
            self._uses.append(card.entry({**key, **numbers}, **fields))

    def _read_trip(self, card: Card, at: int) -> None:
        key = {
            "method": self._method(card.integer(at + 6, at + 10), card, at + 6, at + 10),
            "commodity": self._names["commodity"].at(card, at + 11, at + 15),
            "mode": self._names["mode"].at(card, at + 16, at + 20),
        }
        payload = card.real(at + 21, at + 30)
        if all(key.values()):
            self._trips.append(card.entry({**key, "payload": payload}, payload=(at + 21, at + 30)))

    def _offered(self) -> dict[tuple[str, str], dict[str, Entry]]:
        offered: dict[tuple[str, str], dict[str, Entry]] = {}
        for use in self._uses:
            offered.setdefault((use.cells["commodity"], use.cells["mode"]), {}).setdefault(use.cells["method"], use)
        return offered

    def productivities(self) -> list[Entry]:
        for (commodity, mode), methods in self._offered().items():
            for method in map(str, range(1, self._count + 1)):
                if method not in methods:
                    message = _NOT_OFFERED.format(method, commodity, mode)
                    self._findings.warn(next(iter(methods.values())).places[""], message)
        return self._uses

    def payloads(self) -> list[Entry]:
        """Method 1's payload serves every method that has none of its own."""
        offered, entries = self._offered(), []
        for trip in self._trips:
            commodity, mode, method = (trip.cells[name] for name in ("commodity", "mode", "method"))
            if method == "1":
                entries.append(Entry(trip.cells | {"method": ""}, trip.places))
            elif method in offered.get((commodity, mode), ()):
                entries.append(trip)
            else:
                message = _NOT_OFFERED.format(method, commodity, mode)
                self._findings.error(trip.places["payload"], f"{message}; add its PROD card, or delete this payload")
        return entries

    def resources_needed(self) -> dict[str, str]:
        """Each resource that some method uses, and the place of the first card that says so."""
        needed: dict[str, str] = {}
        for use in self._uses:
            if use.cells.get("productivity") != 0:
                needed.setdefault(use.cells["resource"], use.places[""])
        return needed
