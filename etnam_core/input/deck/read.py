"""The 1971 card deck: its cards in order, gathered into the tables of a model."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from etnam_core.errors import InputError, suggestion
from etnam_core.input.deck.cards import (
    Card,
    Entry,
    Link,
    Methods,
    Names,
    draft_from,
    link_entries,
    place_toll,
    read_link,
    update_links,
)
from etnam_core.input.limits import MOST_CARDS, check_count
from etnam_core.model import Findings, Model, assemble

_OBJECTIVES = {"MINCOST": "min-cost", "MINTIME": "min-time", "MAXFLOW": "max-flow"}
_NAME_CARDS = {"NAMO": ("mode", 19, 20), "NACO": ("commodity", 24, 25), "NARE": ("resource", 29, 30)}
_VALUE_CARDS = {
    "INVE": ("resource", "inventory"),
    "PHIS": ("resource", "price"),
    "RATE": ("mode", "speed"),
    "DELI": ("commodity", "open_amount"),
    "CONF": ("commodity", "units_per_ton"),
}
_DATA_CARDS = (*_VALUE_CARDS, "PROD", "PALD", "TRIP", "ODPR", "TOLL", "ARCC", "END")
_TELLING_CARD = r"^[ \t]*(ARCS[ \t]*$|(NAMO|NACO|(MIN|MAX)[ -](COST|TIME|FLOW))\s)"
_MOST_UPDATES = 20_000_000  # ARCC cards times links


def looks_like_deck(text: str) -> bool:
    return bool(re.search(_TELLING_CARD, text[:20_000], re.I | re.M))


def read_deck(text: str, source: str, findings: Findings) -> Model:
    check_count(text.count("\n"), MOST_CARDS, "cards", source)
    cards = [Card(source, number, line, findings) for number, line in enumerate(text.rstrip().split("\n"), 1)]
    for card in cards[1:]:
        if "\t" in card.line.rstrip():
            column = card.line.index("\t") + 1
            card.error(column, column, "holds a tab; cards are read by column, so use spaces")
    findings.raise_errors()
    top = 0
    while len(cards) > top + 2 and not cards[top].line.strip() and _objective(cards[top + 1]) is None:
        top += 1  # an empty line above the title
    del cards[:top]
    if len(cards) < 2:
        raise InputError.at(source, "the deck ends before its parameter card")
    return _Deck(source, cards[0], cards[1], cards[:1:-1], findings).read()


def _objective(card: Card) -> str | None:
    return _OBJECTIVES.get(re.sub("[ _-]", "", card.text(1, 8).upper()))


@dataclass
class _Deck:
    source: str
    title: Card
    parameters: Card
    unread: list[Card]  # the next card is the last
    findings: Findings
    names: dict[str, Names] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    nodes: list[Entry] = field(default_factory=list)
    demands: list[Entry] = field(default_factory=list)
    values: dict[str, dict[str, tuple[float, str]]] = field(default_factory=dict)  # by column, then name: with a place

    def read(self) -> Model:
        card = self.parameters
        objective = _objective(card)
        if objective is None:
            card.error(1, 8, f"{card.text(1, 8)!r} is not MIN COST, MIN TIME or MAX FLOW; line 2 holds the parameters")
        unit = card.integer(38, 40)
        if unit > 1:
            card.error(38, 40, f"the capacity unit is 0 for tons or 1 for vehicles, not {unit}")
        notes = (("Inversion interval", str(card.integer(43, 45))), ("Iteration limit", str(card.integer(47, 50))))
        node_limits, method_count = card.integer(34, 35), max(card.integer(15, 15), 1)
        card.expect_only((1, 8), (15, 15), (19, 20), (24, 25), (29, 30), (34, 35), (38, 40), (43, 45), (47, 50))
        self._read_names()
        self.findings.raise_errors()  # the cards that follow cannot be understood without these

        self._read_links(node_limits)
        self._read_node_limits(node_limits)
        methods = Methods(self.names, method_count, self.findings)
        self._read_data(methods)
        tables = {
            "links": link_entries(self.links, self.names),
            "demands": self.demands,
            "nodes": self.nodes,
            "modes": self._entries("mode"),
            "commodities": self._entries("commodity"),
            "resources": self._entries("resource"),
            "productivities": methods.productivities(),
            "payloads": methods.payloads(),
        }
        for resource, place in methods.resources_needed().items():
            if resource not in self.values.get("inventory", {}):
                card_text = f"INVE{self.names['resource'].names.index(resource) + 1:16}{0:10}"
                advice = f"add one with its inventory, which for none at all is {card_text!r}"
                self.findings.error(place, f"resource {resource!r} is used here, but has no INVE card; {advice}")
        return assemble(
            {name: draft_from(name, entries, self.source, self.findings) for name, entries in tables.items()},
            self.findings,
            title=self.title.line.strip(),
            objective=objective or "",
            capacity_unit="vehicles" if unit else "tons",
            notes=notes,
        )

    def _read_names(self) -> None:
        given: dict[str, list[tuple[str, str]]] = {kind: [] for kind in _NAME_CARDS}
        while self.unread and (self.unread[-1].kind in _NAME_CARDS or self.unread[-1].is_blank):
            card = self.unread.pop()
            if card.kind:
                fields = [(start, start + 3) for start in range(10, 65, 6)]
                card.expect_only((1, 4), *fields)
                names = [(card.text(*columns), card.place(*columns)) for columns in fields]
                while names and not names[-1][0]:
                    names.pop()
                given[card.kind] += names
        for kind, (noun, first, last) in _NAME_CARDS.items():
            count, names = self.parameters.integer(first, last), given[kind]
            declared = self.parameters.place(first, last)
            if len(names) != count:
                message = f"the {noun} count is {count}, but the {kind} cards name {len(names)}"
                self.findings.warn(declared, message + ("; numbers stand for the rest" if len(names) < count else ""))
            names += [("", declared)] * (count - len(names))
            listed = [name or str(number) for number, (name, _) in enumerate(names, 1)]
            self.names[noun] = Names(noun, listed, [place for _, place in names])

    def _read_links(self, node_limits: int) -> None:
        if not self.unread or self.unread[-1].kind != "ARCS":
            place = self.unread[-1].place() if self.unread else self.source
            raise InputError.at(place, "the ARCS card must come here, after the names and before the links")
        title = self.unread.pop()
        cards: list[Card] = []
        while self.unread and not self.unread[-1].is_blank and not self._at_data():
            cards.append(self.unread.pop())
        if self.unread and not self.unread[-1].is_blank:
            limits = cards[max(len(cards) - node_limits, 0) :]
            place = (limits[0] if limits else self.unread[-1]).place()
            self.findings.error(place, "the links must end with a blank card, which is missing before this line")
            del cards[len(cards) - len(limits) :]
            self.unread += reversed(limits)
        if not cards:
            self.findings.error(title.place(), "no link follows the ARCS card")
        self.links = [read_link(card, self.names) for card in cards]

    def _at_data(self) -> bool:
        """A node may be called PORT or RATE, so a card that is laid out as a link is taken for one."""
        card = self.unread[-1]
        return (
            card.kind in _DATA_CARDS and not (card.text(7, 7) and card.text(13, 18).isdigit()) and not card.text(5, 6)
        )

    def _read_node_limits(self, count: int) -> None:
        for found in range(count):
            while self.unread and self.unread[-1].is_blank:
                self.unread.pop()
            if not self.unread or (self._at_data() and self.unread[-1].text(1, 6) not in self._links_at):
                self.parameters.error(
                    34, 35, f"the count of node limits is {count}, but the links are followed by {found}"
                )
                return
            card = self.unread.pop()
            card.expect_only((1, 20))
            mode = self.names["mode"].at(card, 7, 10) if card.integer(7, 10) else ""
            cells = {"node": card.text(1, 6), "mode": mode, "capacity": card.real(11, 20)}
            self.nodes.append(card.entry(cells, node=(1, 6), mode=(7, 10), capacity=(11, 20)))

    @cached_property
    def _links_at(self) -> dict[str, list[Link]]:
        """By node, once the links are read."""
        found: dict[str, list[Link]] = {}
        for link in self.links:
            for name in set(link.ends):
                found.setdefault(name, []).append(link)
        return dict(sorted(found.items()))

    def _read_data(self, methods: Methods) -> None:
        updates, open_set, ended = [], None, False
        while self.unread and not ended:
            card = self.unread.pop()
            if card.is_blank:
                continue
            if open_set and card.kind != open_set.kind and card.kind in _DATA_CARDS:
                self.findings.warn(open_set.place(), f"this set of {open_set.kind} cards does not end with a 999 card")
                open_set = None
            if card.kind in ("ODPR", "TOLL") or (open_set and not card.kind):
                open_set = None if card.text(7, 10) == "999" else open_set or card
                if open_set:
                    self._read_pairs(card, open_set.kind)
            elif card.kind in _VALUE_CARDS:
                self._read_values(card)
            elif card.kind in ("PROD", "PALD", "TRIP"):
                methods.read(card)
            elif card.kind == "ARCC":
                updates.append(card)
            elif card.kind == "END":
                ended = True
            else:
                hint = suggestion(card.kind, _DATA_CARDS)
                if card.text(1, 6) in self._links_at:
                    hint = "; a link must come before the blank card, and a node limit be counted on the parameter card"
                card.error(1, 4, f"{card.text(1, 4)!r} is not a card type that can stand here{hint}")
        if not ended:
            self.findings.error(self.source, "the END card is missing, so the deck may have been cut short")
            self.findings.raise_errors()  # whatever else is missing was probably on the lost cards
        if late := [card for card in self.unread if card.kind in _DATA_CARDS and card.kind != "END"]:
            self.findings.error(late[-1].place(), "this card comes after END; move END below it, or delete the card")
        elif self.unread:
            self.findings.warn(self.unread[-1].place(), "the cards after END are left out")
        if not self.demands:
            self.findings.error(self.source, "no ODPR card gives an origin and a destination")
        check_count(len(updates) * len(self.links), _MOST_UPDATES, "ARCC cards times links", self.source)
        for card in updates:
            update_links(self.links, card, self.names["mode"])

    def _read_pairs(self, card: Card, kind: str) -> None:
        card.expect_only((1, 4), (7, 10), (14, 40), (44, 66))
        for at in card.sets(7, 36):
            ends, value = (card.text(at + 14, at + 19), card.text(at + 20, at + 25)), card.real(at + 26, at + 35)
            if kind == "TOLL":
                place_toll(self._links_at, card, at, self.names["mode"], ends, value)
                continue
            fixed = card.flag(at + 36) or value != 0
            commodity = self.names["commodity"].at(card, at + 7, at + 10)
            cells = {
                "commodity": commodity,
                "origin": ends[0],
                "destination": ends[1],
                "amount": value if fixed else None,
            }
            columns = {"origin": (at + 14, at + 19), "destination": (at + 20, at + 25), "amount": (at + 26, at + 35)}
            if commodity:
                self.demands.append(card.entry(cells, **columns))

    def _read_values(self, card: Card) -> None:
        noun, column = _VALUE_CARDS[card.kind]
        card.expect_only((1, 4), (16, 30), (46, 60))
        given = self.values.setdefault(column, {})
        for at in card.sets(6, 35):
            name = self.names[noun].at(card, at + 16, at + 20)
            value = card.real(at + 21, at + 30)
            if name in given and given[name][0] != value:
                card.error(at + 16, at + 30, f"{noun} {name!r} already has another {column}, at {given[name][1]}")
            elif name:
                given[name] = value, card.place(at + 21, at + 30)

    def _entries(self, noun: str) -> list[Entry]:
        entries = []
        for name, place in zip(self.names[noun].names, self.names[noun].places, strict=True):
            cells: dict[str, Any] = {noun: name}
            places = {"": place}
            for owner, column in _VALUE_CARDS.values():
                if owner == noun:
                    absent = 0.0 if column == "inventory" else math.nan
                    cells[column], places[column] = self.values.get(column, {}).get(name, (absent, place))
            entries.append(Entry(cells, places))
        return entries
