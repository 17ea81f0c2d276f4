"""A deck's links, and the TOLL and ARCC cards that change them."""

import math
from dataclasses import dataclass

from etnam_core.errors import suggestion
from etnam_core.input.cards import Card, Entry, Names

_FIELDS = {3: "mode", 4: "condition", 5: "distance", 6: "toll", 7: "capacity", 8: "directed"}
_COLUMNS = {"from": (1, 6), "to": (7, 12), "condition": (19, 24), "distance": (25, 32), "capacity": (33, 40)}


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
