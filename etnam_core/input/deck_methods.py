"""A deck's PROD, PALD and TRIP cards: what each method uses and what it carries."""

from etnam_core.input.cards import Card, Entry, Names
from etnam_core.model import Findings

_RESOURCES_A_METHOD = 50  # resource 57 is resource 7 under method 2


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
                    message = (
                        f"method {method} has no productivity for {commodity} on {mode}, so it is not offered there"
                    )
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
                message = f"method {method} has no productivity for {commodity} on {mode}, so it is not offered there"
                self._findings.error(trip.places["payload"], f"{message}; add its PROD card, or delete this payload")
        return entries

    def resources_needed(self) -> dict[str, str]:
        """Each resource that some method uses, and the place of the first card that says so."""
        needed: dict[str, str] = {}
        for use in self._uses:
            if use.cells.get("productivity") != 0:
                needed.setdefault(use.cells["resource"], use.places[""])
        return needed
