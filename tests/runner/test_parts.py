"""Parts joined without decoding must read, in any reader, as if the rows had been written in one go."""

import io

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from etnam_core.output.arrow import coded, texts
from runner.store.record.parts import Joiner, decode_footer, decode_part, encode_footer, encode_part

SCHEMA = pa.schema([("run_id", pa.string()), ("name", pa.string()), ("step", pa.int64()), ("flow", pa.float64())])


def part(number, rows):
    """The same rows twice: with dictionary columns, and plain."""
    random = np.random.default_rng(number)
    names = [f"Łódź {number} {each}" for each in range(40)] + ["", "twice", "twice"]
    picked, flow = random.integers(len(names), size=rows), random.random(rows)
    numbers = [pa.array(np.arange(rows)), pa.array(flow, mask=flow < 0.1)]
    run_id = f"run{number:03}"
    codes = [coded(texts([run_id]), np.zeros(rows, int)), coded(texts(names), picked)]
    plain = [[run_id] * rows, [names[each] for each in picked]]
    return pa.table(codes + numbers, names=SCHEMA.names), pa.table(plain + numbers, schema=SCHEMA)


@pytest.mark.parametrize("sizes", [[], [1], [3, 0, 200_000, 5], [7] * 200, [1_100_000, 2]], ids=len)
def test_joined_parts_hold_every_row_in_order(sizes, tmp_path):
    path, parts = tmp_path / "joined.parquet", [part(*each) for each in enumerate(sizes)]
    with path.open("wb") as sink:
        joiner = Joiner(sink, SCHEMA)
        for table, _ in parts:
            joiner.add(encode_part(table))
        joiner.finish()
    expected = pa.concat_tables([SCHEMA.empty_table(), *(plain for _, plain in parts)])
    assert pq.read_table(path).equals(expected)
    assert pq.read_metadata(path).num_rows == sum(sizes)
    assert pa.table(duckdb.read_parquet(str(path))).cast(SCHEMA).equals(expected)
    if sizes:  # by way of the groups' statistics
        last = duckdb.read_parquet(str(path)).filter(f"run_id = 'run{len(sizes) - 1:03}'")
        assert len(last.fetchall()) == sizes[-1]


def test_a_part_reads_back_as_plain_text():
    table, plain = part(0, 50)
    assert decode_part(encode_part(table)).equals(plain)


def test_a_footer_is_encoded_again_byte_for_byte():
    sink = io.BytesIO()
    pq.write_table(part(1, 400)[1], sink, row_group_size=20, sorting_columns=[pq.SortingColumn(2, descending=True)])
    data = sink.getvalue()
    footer = data[-8 - int.from_bytes(data[-8:-4], "little") : -8]
    assert encode_footer(decode_footer(footer)) == footer
