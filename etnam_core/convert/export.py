"""Writes result tables in the forms that BI tools and spreadsheets open with no options."""

import codecs
import filecmp
import math
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from etnam_core.files import drafts_for
from etnam_core.machine import usable_cores
from etnam_core.output.schemas import SCHEMAS

# For pq.write_table and pq.ParquetWriter alike. Several BI tools read no other codec or page version.
PARQUET_OPTIONS: dict[str, Any] = {"compression": "snappy", "data_page_version": "1.0", "coerce_timestamps": "us"}
# The least and greatest name of each page would take a third of the time, and tell a reader nothing in these tables.
_LARGE_PARQUET: dict[str, Any] = {"store_schema": False, "write_statistics": False}
_MANY_NAMES, _REPEATS = 50_000, 8  # so many names, in fewer rows each than this, are written without codes,
_ROWS_SPELT_OUT = 131_072  # this many rows at a time
_MOST_THREADS = 4  # that write CSV; each holds a row group, and few tables are large

Parts = Callable[[], Iterable[pa.Table]]  # makes a table that may not fit in memory, in one part or more

_FIRST_COLUMNS = {
    "runs": ["run_id", "study"],
    "effects": ["run_id", "objective", "factor"],
    "projects": ["project"],
    "sources": ["destination"],
}
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_MAY_START_FORMULA = np.isin(np.arange(256), list(b"=+-@ \t\n\f\r"))  # by byte; the pattern is slow to try on all
_SIGNED_NUMBER = r"^[+\-](\d+\.?\d*|\.\d+)$"


def write_parquet(table: pa.Table, sink: Any) -> None:
    """`sink` is a path, an open binary file or an Arrow stream. Dictionary columns are read back as plain text."""
    if not (rare := _rare_names(table)):
        pq.write_table(table, sink, store_schema=False, **PARQUET_OPTIONS)
        return
    schema = pa.schema(field.with_type(pa.string()) if field.name in rare else field for field in table.schema)
    coded = [name for name in schema.names if name not in rare]
    with pq.ParquetWriter(sink, schema, use_dictionary=coded, **_LARGE_PARQUET, **PARQUET_OPTIONS) as writer:
        for start in range(0, len(table), _ROWS_SPELT_OUT):
            writer.write_table(table.slice(start, _ROWS_SPELT_OUT).cast(schema))


def _rare_names(table: pa.Table) -> list[str]:
    """The dictionary columns whose names seldom repeat. Coding those takes thrice the time, and more space."""
    most = max(_MANY_NAMES, len(table) // _REPEATS)
    coded = (field.name for field in table.schema if pa.types.is_dictionary(field.type))
    return [name for name in coded if any(len(chunk.dictionary) > most for chunk in table[name].chunks)]


def _stream_csv(schema: pa.Schema, batches: Callable[[], Iterable[pa.RecordBatch]], sink: BinaryIO) -> None:
    """UTF-8, with an empty cell for null and an apostrophe before text that a spreadsheet would run as a formula.

    Excel assumes a local code page without the byte-order mark. It is left out where it makes no difference.
    """
    import pyarrow.csv

    def write(is_marked: bool) -> bool:
        """False if it gave up, as the mark is needed."""
        with pyarrow.csv.CSVWriter(sink, schema, write_options=pyarrow.csv.WriteOptions(batch_size=8192)) as writer:
            for batch in filter(len, batches()):
                for position in texts:
                    initials, letters = _utf8(text := batch[position])
                    if not is_marked and letters.max(initial=0) > 127:
                        return False
                    if _MAY_START_FORMULA.take(initials).any():
                        batch = batch.set_column(position, schema.field(position), _without_formulas(text))
                writer.write_batch(batch)
        return True

    texts = [position for position, field in enumerate(schema) if pa.types.is_string(field.type)]
    start = sink.tell()
    if not write(is_marked=False):
        sink.seek(start)
        sink.truncate()
        sink.write(codecs.BOM_UTF8)
        write(is_marked=True)


def _utf8(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The first byte of each text that has one, and all their bytes."""
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    letters = np.frombuffer(data or b"", np.uint8)
    return letters.take(starts[: starts.searchsorted(starts[-1])]), letters[starts[0] : starts[-1]]


def _without_formulas(text: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    formula = pc.and_not(pc.match_substring_regex(text, _FORMULA), pc.match_substring_regex(text, _SIGNED_NUMBER))
    return pc.if_else(formula, pc.utf8_replace_slice(text, 0, 0, "'"), text)


def _stream_xlsx(name: str, schema: pa.Schema, count: int, batches: Iterable[pa.RecordBatch], sink: BinaryIO) -> None:
    """Rows that a sheet has no room for go on in sheets NAME_2, NAME_3 and so on, each with the header."""
    from etnam_core.convert.sheets import SHEET_ROWS, add_sheet, new_workbook, write_rows

    room, is_text = SHEET_ROWS - 1, [pa.types.is_string(field.type) for field in schema]
    rows = (row for batch in batches for row in zip(*batch.to_pydict().values(), strict=True))
    with new_workbook(sink) as book:
        for number in range(1, max(math.ceil(count / room), 1) + 1):
            sheet = add_sheet(book, name if number == 1 else f"{name}_{number}", schema.names, is_text)
            write_rows(sheet, islice(rows, room))


def _write(name: str, source: pa.Table | Parts, format: str, sink: BinaryIO) -> None:
    make = source if callable(source) else lambda: [source]
    parts = iter(make())
    first, second = next(parts), next(parts, None)

    def batches() -> Iterator[pa.RecordBatch]:
        return (batch for part in ([first] if second is None else make()) for batch in part.to_batches(65_536))

    if format == "xlsx":
        _stream_xlsx(name, first.schema, sum(map(len, batches())), batches(), sink)
    elif format == "csv":
        _stream_csv(first.schema, batches, sink)
    elif second is None:
        write_parquet(first, sink)
    else:
        with pq.ParquetWriter(sink, first.schema, **_LARGE_PARQUET, **PARQUET_OPTIONS) as writer:
            for part in chain([first, second], parts):
                writer.write_table(part)


def read_batches(file: pq.ParquetFile) -> Iterator[pa.RecordBatch]:
    """A row group at a time: given them all, Arrow reads ahead without bound."""
    for group in range(file.num_row_groups):
        yield from file.iter_batches(row_groups=[group])


def _copy(name: str, path: Path, format: str, sink: BinaryIO) -> None:
    if format == "parquet":
        with path.open("rb") as source:
            shutil.copyfileobj(source, sink)
        return
    with pq.ParquetFile(path) as file:
        if format == "xlsx":
            _stream_xlsx(name, file.schema_arrow, file.metadata.num_rows, read_batches(file), sink)
        else:
            _stream_csv(file.schema_arrow, lambda: read_batches(file), sink)


FORMATS = ("parquet", "csv", "xlsx")
GIS_FORMATS = ("geojson", "gpkg")  # which runner.results.gis writes


def write_tables(tables: Mapping[str, pa.Table | Parts | Path], folder: Path, format: str = "parquet") -> list[Path]:
    """Write each table, or the Parquet file that holds it, to `folder`/NAME.`format`."""
    # A table of earlier runs must not pass for one of these.
    outdated = [f"{name}.{format}" for name in (*SCHEMAS, *_FIRST_COLUMNS) if "runs" in tables]
    with (
        drafts_for(folder, outdated, is_earlier_table) as drafts,
        ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as threads,
        ExitStack() as files,  # after an error or Ctrl-C they are closed first, which ends the threads' work
    ):
        copies = []
        for name, source in tables.items():
            file = files.enter_context((drafts / f"{name}.{format}").open("xb"))
            if not isinstance(source, Path):
                _write(name, source, format, file)
            elif format == "csv":  # Arrow does this without Python's lock
                copies.append(threads.submit(_copy, name, source, format, file))
            else:
                _copy(name, source, format, file)
        for copy in as_completed(copies):
            copy.result()
    return [folder / f"{name}.{format}" for name in tables]


def is_earlier_table(path: Path) -> bool:
    """Whether it is a result table from a release that kept no record of its files.

    Such a Parquet file has its table's columns and none of the metadata that Arrow and pandas add when they save one.
    Such a CSV file is known only by being an exact copy of the Parquet file beside it.
    """
    if path.suffix == ".csv" and is_earlier_table(source := path.with_suffix(".parquet")):
        with TemporaryDirectory() as scratch:
            with Path(scratch, path.name).open("xb") as copy:
                _copy(path.stem, source, "csv", copy)
            return filecmp.cmp(path, copy.name, shallow=False)
    if path.suffix != ".parquet":
        return False
    try:
        footer = pq.read_metadata(path)
    except (OSError, pa.ArrowException):
        return False
    first = ["run_id", *SCHEMAS[path.stem].names[:1]] if path.stem in SCHEMAS else []
    first = _FIRST_COLUMNS.get(path.stem, first)
    is_plain = footer.created_by.startswith("parquet-cpp-arrow") and not footer.metadata
    return is_plain and bool(first) and footer.schema.names[: len(first)] == first
