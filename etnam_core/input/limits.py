"""How large an input may be. Each is far above real use, and is checked before the memory is taken."""

from etnam_core.errors import InputError

MOST_BYTES = 1 << 30  # of a file, and again of what it unpacks to
MOST_TOML_BYTES = 16 << 20
MOST_KEY_PARTS = 20  # of a dotted key, for which tomllib takes memory by the square
MOST_ROWS = 10_000_000  # below the header
MOST_COLUMNS = 16_384
MOST_CELLS = 100_000_000
MOST_SHEET_CELLS = 20_000_000  # Excel holds only a million rows, and even a blank cell takes memory
MOST_CARDS = 200_000
MOST_TRIPS = 25_000_000  # TNTP lists the zeros too


def check_bytes(size: int, place: str, verb: str = "is", most: int = MOST_BYTES) -> None:
    if size > most:
        raise InputError.at(place, f"{verb} more than the limit of {most >> 20:,} MiB")


def check_count(count: int, most: int, noun: str, place: str, verb: str = "has") -> None:
    if count > most:
        raise InputError.at(place, f"{verb} {count:,} {noun}, and the limit is {most:,}")


def check_shape(rows: int, columns: int, place: str, verb: str = "has") -> None:
    check_count(rows, MOST_ROWS, "rows", place, verb)
    check_count(columns, MOST_COLUMNS, "columns", place, verb)
    check_count(rows * columns, MOST_CELLS, "cells", place, verb)
