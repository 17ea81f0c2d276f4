"""What a unit such as `$/t` or `'000 t per day` says."""

import re
from dataclasses import dataclass

METRES = {"km": 1000.0, "miles": 1609.344, "metres": 1.0, "feet": 0.3048, "nautical miles": 1852.0}
_WORDS = {
    "length": {
        "km": "km kilometre kilometer",
        "miles": "mi mile",
        "metres": "m metre meter",
        "feet": "ft foot feet",
        "nautical miles": "nm nmi",
    },
    "weight": {  # or whatever else cargo is counted in
        "tons": "t ton tonne tonnen mt т",
        "kg": "kg kilo kilogram kilogramme кг",
        "pounds": "lb",
        "hundredweights": "cwt 100kg dt quintal",
        "pallets": "pallet",
        "TEU": "teu",
        "barrels": "bbl barrel",
        "litres": "l litre liter",
        "gallons": "gal gallon",
        "cubic metres": "m3 m³",
        "bushels": "bushel bu",
    },
    "time": {
        "second": "s sec second",
        "minute": "min minute minuten",
        "hour": "h hr hour hourly std stunde stunden heure hora ч",
        "day": "d day daily tag jour día dia",
        "week": "w wk week weekly woche semaine semana",
        "month": "mo mth month monthly monat mois mes",
        "year": "a y yr year yearly annum annual jahr an año",
    },
    "money": {
        "$": "$ dollar",
        "EUR": "€ eur euro",
        "GBP": "£ gbp",
        "¥": "¥",
        "INR": "₹ inr rupee",
        "cents": "¢ ct cent",
        **{code.upper(): code for code in re.findall(r"\w+", "usd cad aud nzd jpy cny chf sek nok dkk pln czk brl")},
        **{code.upper(): code for code in re.findall(r"\w+", "mxn zar rub krw sgd hkd aed kes ngn")},
    },
    "scale": {"thousands": "k thousand tsd", "millions": "million mio mn mln", "billions": "billion bn"},
    "vehicles": {"vehicles": "veh vehicle truck lorry lorries car train wagon railcar ship barge pcu trip load"},
    "other": {
        "": "unit period piece pc each container feu case bag pax passenger people person count number "
        "metric short long net gross us of mm ss hh deg degree ° factor stück"
    },
}
_MEANINGS = {
    word: (kind, unit) for kind, units in _WORDS.items() for unit, words in units.items() for word in words.split()
}
_SPELT_OUT = {
    r"\bmph\b": "mi/h",
    r"\b(?:kph|kmh|kmph)\b": "km/h",
    r"\b(?:knots?|kn|kts)\b": "nmi/h",
    r"\bnautical miles?\b": "nmi",
    r"\b(?:kt|kilotonn?e?s?)\b": "thousand t",
    r"\b100 kg\b": "100kg",
    r"\btkm\b": "t km",
    r"\bmtpa\b": "million t/a",
    r"\b([tv])p([hdwya])\b": r"\1/\2",
    r"\bv(?=/)": "veh",
    r"\bh+:mm(?::ss)?\b": "h",
    r"(?<!\d)1?[,'\u2019 ]?000[,' ]?000s?(?!\d)|\b10\^6|(?<=[$€£])m\b|\bm(?=[$€£]| t)": " million ",
    r"(?:x ?)?(?<!\d)1?[,.'\u2019 ]?000s?(?!\d)|\b10\^3": " thousand ",
    r"\b(?:per|pro|par|por|je)\b|(?<= )a(?= )|(?=\b(?:hourly|daily|weekly|monthly|yearly)\b)": "/",
}


@dataclass(frozen=True)
class Unit:
    """The quantities above and below the stroke, each with the usual name of its unit."""

    above: dict[str, str]
    below: dict[str, str]
    unknown: list[str]

    @property
    def is_known(self) -> bool:
        return bool(self.above or self.below)


def length_unit(text: str) -> str:
    """Its name in METRES, or nothing if it is not plainly a unit of length."""
    unit = unit_of(text)
    return "" if unit.above.keys() != {"length"} or unit.below or unit.unknown else unit.above["length"]


def unit_of(text: str) -> Unit:
    text = text.casefold().replace("_", " ")
    for short, full in _SPELT_OUT.items():
        text = re.sub(short, full, text)
    unit = Unit({}, {}, [])
    for side, part in zip((unit.above, unit.below), text.split("/", 1), strict=False):
        for word in re.findall(r"\w+|[$€£¥₹¢%°]", part):
            if meaning := _MEANINGS.get(word) or _MEANINGS.get(word.removesuffix("s")):
                side.setdefault(*meaning)
            elif word != "in":
                unit.unknown.append(word)
    return unit
