"""Numbers, counts and lists of names, for people to read. Every command imports this, so it loads no library."""

import re
from collections.abc import Sequence
from math import floor, inf, log10
from unicodedata import category

from etnam_core.errors import printable

MINUS, TIMES, DASH = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}", "\N{EN DASH}"


def number(value: float | None, digits: int = 7) -> str:
    """With thousands separators. Rounded to `digits` significant digits, but never in the whole part, nor to 0."""
    if value is None or value != value:
        return "-"
    size = abs(value)
    if size == 0:
        return "0"
    if size == inf:
        return "unlimited"
    if not 1e-6 <= size < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - floor(log10(size)))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def with_unit(text: str, unit: str) -> str:
    """A currency sign such as $ or US$ goes between a figure's sign and its digits. Any other unit follows."""
    first, space, rest = unit.partition(" ")
    is_sign = re.fullmatch(r"(?:[ACRS]|[A-Z]{2})?.", first) and category(first[-1]) == "Sc"
    if is_sign and (not rest or rest.startswith("per ")):
        digits = text.lstrip("+-\u2212")
        return f"{text.removesuffix(digits)}{first}{digits}{space}{rest}"
    return f"{text} {unit}".rstrip()


def singular(unit: str) -> str:
    return re.sub(r"(?<=[a-z][a-rt-z])s$", "", unit)


def short_figure(value: float | None, digits: int = 4) -> str:
    """For a page: fewer digits, and the minus sign of print."""
    if value is None or value != value:
        return DASH
    return (MINUS if value < 0 else "") + number(abs(value), digits)


def signed(value: float | None) -> str:
    return ("+" if value is not None and value > 0 else "") + short_figure(value)


def percent(share: float) -> str:
    """Never rounded to none or all."""
    if 0 < abs(share) < 0.001:
        return "under 0.1%"
    decimals = 1 if abs(share) < 0.1 else 6  # so that 44.52 does not become 44.5, and then 44
    return "over 99%" if 0.995 <= share < 1 - 1e-7 else short_figure(round(100 * abs(share), decimals), 2) + "%"


def signed_percent(change: float, before: float) -> str:
    """Of what there was before; a dash if that is nothing, or either is not known."""
    if not before > 0 or change != change:
        return DASH
    share = abs(change) / before
    if 0 < share < 0.001:
        return f"{'up' if change > 0 else 'down'} under 0.1%"
    return ("+" if change > 0 else MINUS if change else "") + short_figure(round(100 * share, 1), 3) + "%"


def clipped(text: str, room: int = 80) -> str:
    text = printable(text)
    return text if len(text) <= room else text[: room - 1] + "…"


def listed(names: Sequence[str], most: int = 4) -> str:
    parts = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def plural(noun: str) -> str:
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun if noun.endswith("s") else f"{noun}s"
