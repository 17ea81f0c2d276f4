"""Work grows no faster than the job. Steps are counted and memory is capped, so that a busy machine changes nothing."""

import itertools
import subprocess
import sys

import pyarrow as pa
import pytest

from etnam_core import InputError, Model, read_model
from etnam_core.input.tables import delimited, frames
from etnam_core.model import archive
from runner.study.plan import plan_study
from runner.study.variants import Variants
from tests.support.files import write_folder
from tests.support.gis import folder_of, layer

DEMANDS = [{"origin": "N0", "destination": "N1", "amount": 1}]
READ_CAPPED = """
import resource, sys, psutil, shapely, pyproj, pyogrio, scipy.sparse.csgraph, scipy.spatial
from etnam_core import read_model
most = psutil.Process().memory_info().data + (200 << 20)
resource.setrlimit(resource.RLIMIT_DATA, (most, most))
print(len(read_model(sys.argv[1]).nodes))
"""


def chain(links, demands=DEMANDS):
    rows = [{"from": f"N{at}", "to": f"N{at + 1}", "toll": 1, "capacity": 9} for at in range(links)]
    return Model.from_tables(links=rows, demands=demands)


def calls(work, size):
    counter = itertools.count()
    sys.setprofile(lambda *_: next(counter))
    try:
        work(size)
    finally:
        sys.setprofile(None)
    return next(counter)


def unknown_nodes(size):
    with pytest.raises(InputError, match="did you mean 'N7'"):
        chain(size, [{"origin": "N0", "destination": f"N{at}x", "amount": 1} for at in range(size // 10)])


def long_exclude(size):
    factors = {"toll": {"change": "links.toll", "set": list(range(size))}}
    exclude = [{"toll": toll} for toll in range(1, size - 1)]
    assert len(plan_study({"model": chain(1), "factors": factors, "exclude": exclude}).study.run_ids) == 2


@pytest.mark.parametrize("work", [unknown_nodes, long_exclude])
def test_four_times_the_input_takes_at_most_five_times_the_calls(work):
    work(100)  # for the imports
    assert calls(work, 400) < 5 * calls(work, 100)


@pytest.mark.parametrize("design", ["grid", "one-at-a-time"])
@pytest.mark.parametrize("table", ["links", "demands"])
def test_removing_each_row_is_checked_on_a_few_models(monkeypatch, table, design):
    built, build = [], Variants.build
    monkeypatch.setattr(Variants, "build", lambda *given: built.append(given) or build(*given))
    model = chain(200, [{"origin": "N0", "destination": f"N{at}", "amount": 1} for at in range(1, 201)])
    factors = {
        "cut": {"remove": table, "each": True},
        "toll": {"change": "links.toll", "where": {"id": "L70"}, "set": [1, 2]},
    }
    plan = plan_study({"model": model, "design": design, "factors": factors})
    assert len(built) < 20
    assert (plan.reaches[1].fewest, plan.reaches[1].most) == (0 if table == "links" else 1, 1)


def test_an_endless_stream_is_refused_at_the_limit():
    batch = pa.record_batch({"from": pa.repeat(1, 3_000_000)})
    batches = itertools.repeat(batch, 1000)
    with pytest.raises(InputError, match="links: has at least 12,000,000 rows, and the limit is 10,000,000"):
        Model.from_tables(links=pa.RecordBatchReader.from_batches(batch.schema, batches), demands=DEMANDS)
    assert len(list(batches)) == 996


def test_so_are_endless_dicts():
    with pytest.raises(InputError, match="has at least 10,000,001 rows"):
        frames.columns_of(itertools.repeat({}), "links")


@pytest.mark.parametrize("end", ["", "\n"])
def test_the_header_is_not_counted_as_a_row(tmp_path, monkeypatch, end):
    monkeypatch.setattr(delimited, "MOST_ROWS", 2)
    assert len(read_model(write_folder(tmp_path / "two", links="from,to\nA,B\nB,C" + end)).links) == 2
    with pytest.raises(InputError, match="has 3 rows, and the limit is 2"):
        read_model(write_folder(tmp_path / "three", links="from,to\nA,B\nB,C\nA,C" + end))


def test_a_model_that_could_not_be_opened_again_is_not_stored(monkeypatch):
    monkeypatch.setattr(archive, "_LARGEST", 100)
    with pytest.raises(InputError, match="for a stored model"):
        archive.to_bytes(chain(1))


def streets(folder, count):
    """One line in twenty crosses the whole map."""

    def point(x, y):
        return [300_000 + 500 * x, 5_000_000 + 500 * y]

    side = int(count**0.5)
    lines = [[point(at % side, at // side), point(at % side + 1, at // side)] for at in range(count)]
    starts = [at % side - side // 2 + 0.3 + 8 * at / count for at in range(count // 20)]  # clear of the junctions
    lines += [[point(-1, y), point(side + 1, y + side + 2)] for y in starts]
    places = layer([({"node": "A"}, point(0, 0)), ({"node": "B"}, point(1, 0))], "EPSG:32633")
    links = layer([({"toll": 1}, line) for line in lines], "EPSG:32633")
    demands = "origin,destination,amount\nA,B,1\n"
    return folder_of(folder, {"links.geojson": links, "nodes.geojson": places, "demands.csv": demands})


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory with setrlimit")
def test_long_lines_among_short_ones_are_joined_in_little_memory(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", READ_CAPPED, streets(tmp_path, 100**2)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 100 * 101
