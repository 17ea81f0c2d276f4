"""Writes result tables in the forms that BI tools and spreadsheets open with no options."""

import codecs
import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

# For pq.write_table and pq.ParquetWriter alike. Several BI tools read no other codec or page version.
PARQUET_OPTIONS: dict[str, Any] = {"compression": "snappy", "data_page_version": "1.0", "coerce_timestamps": "us"}

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^[+\-](\d+\.?\d*|\.\d+)$"


def write_parquet(table: pa.Table, sink: Any) -> None:
    """`sink` is a path, an open binary file or an Arrow stream."""
    pq.write_table(table, sink, **PARQUET_OPTIONS)


def write_csv(table: pa.Table, sink: BinaryIO) -> None:
    """UTF-8, with an empty cell for null and an apostrophe before text that a spreadsheet would run as a formula."""
    import pyarrow.compute as pc
    import pyarrow.csv

    plain = True
    for position, field in enumerate(table.schema):
        if not pa.types.is_string(field.type):
            continue
        text = table.column(position)
        plain = plain and pc.all(pc.string_is_ascii(text), min_count=0).as_py()
        suspect = pc.match_substring_regex(text, _FORMULA)
        if pc.any(suspect).as_py():
            formula = pc.and_not(suspect, pc.match_substring_regex(text, _SIGNED_NUMBER))
            quoted = pc.utf8_replace_slice(text, 0, 0, "'")
            table = table.set_column(position, field, pc.if_else(formula, quoted, text))
    if not plain:
        # Excel assumes a local code page without the mark. It is left out where it makes no difference.
        sink.write(codecs.BOM_UTF8)
    pyarrow.csv.write_csv(table, sink)


_WRITERS: dict[str, Callable[[pa.Table, BinaryIO], None]] = {"parquet": write_parquet, "csv": write_csv}
FORMATS = tuple(_WRITERS)


def write_tables(tables: Mapping[str, pa.Table], folder: str | Path, format: str = "parquet") -> list[Path]:
    """Write each table to `folder`/NAME.`format`. A file appears whole or not at all."""
    if format not in _WRITERS:
        raise ValueError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    drafts: dict[Path, Path] = {}
    try:
        for name, table in tables.items():
            # Hidden and with another ending, so that no *.parquet pattern matches it.
            draft = drafts[folder / f"{name}.{format}"] = folder / f".{name}.{secrets.token_hex(6)}.part"
            with draft.open("xb") as file:
                _WRITERS[format](table, file)
                file.flush()
                os.fsync(file.fileno())
        # Only now, so that a full disk does not leave new tables beside old ones.
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(drafts)


def copy_tables(files: Mapping[str, Path], folder: Path, format: str) -> list[Path]:
    """`write_tables` for tables that are in Parquet files."""
    return write_tables({name: pq.read_table(path) for name, path in files.items()}, folder, format)
