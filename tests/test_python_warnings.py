"""A warning reaches a program too: through Python's warnings, in results, in JSON and in a data set."""

import json
import warnings

import pyarrow.parquet as pq
import pytest

import etnam
from tests.support.studies import etnam as command
from tests.support.studies import run_here, stored, write_study

# No route can use the loop, and under max-flow the ore takes all the room.
LINKS = "id,from,to,capacity,toll\nbridge,Ash,Cove,10,1\nloop,Ash,Ash,5,1\n"
DEMANDS = "commodity,origin,destination,amount\nore,Ash,Cove,4\nhay,Ash,Cove,4\n"
LOOP, HAY = "ends where it starts", "delivers no hay"


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, links=LINKS, demands=DEMANDS, commodities="commodity,flow_value\nore,2\nhay,1\n")


def raised(function, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", etnam.EtnamWarning)
        result = function(*args, **options)
    ours = [one for one in caught if one.category is etnam.EtnamWarning]
    assert {one.filename for one in ours} <= {__file__}
    return result, [str(one.message) for one in ours]


def test_each_warning_is_raised_once_at_the_users_line(study):
    model, read = raised(etnam.read_model, study.parent / "model")
    assert [LOOP in text for text in read] == [True]
    solution, solved = raised(etnam.solve, model.edit(objective="max-flow"))
    assert [HAY in text for text in solved[-1:]] == [True] and not set(read) & set(solved)
    assert [str(one) for one in solution.warnings] == read + solved
    assert raised(etnam.check, study.parent / "model")[1] == read
    assert raised(etnam.check, model)[1] == []
    assert [LOOP in text for text in raised(etnam.Model.from_tables, **model.to_tables())[1]] == [True]


def test_a_filter_makes_a_warning_stop_the_program(study):
    with warnings.catch_warnings(), pytest.raises(etnam.EtnamWarning, match=LOOP):
        warnings.simplefilter("error", etnam.EtnamWarning)
        etnam.run_study(study, study.parent / "store", jobs=1)


def test_json_has_what_stderr_has_and_a_command_raises_nothing(study):
    store = study.parent / "store"
    run_here(study, store)
    run_id = etnam.open_results(store).tables["runs"]["run_id"][0].as_py()
    for arguments in (
        ["solve", study.parent / "model", "--objective", "max-flow"],
        ["plan", study, "--store", store],
        ["show", store, run_id],
    ):
        done, through_python = raised(command, *arguments, "--json")
        listed = json.loads(done.stdout)["warnings"]
        assert LOOP in listed[0] and not through_python
        assert done.stderr == "".join(f"warning: {text}\n" for text in listed)


def test_a_data_set_has_its_studies_warnings(study, tmp_path):
    stored(study, tmp_path / "store")
    published, told = raised(etnam.publish, tmp_path / "store", tmp_path / "data")
    assert told == [str(one) for one in published.warnings]
    assert LOOP in told[0] and "lacks 1 unfinished run" in told[1]
    assert pq.read_table(tmp_path / "data/studies.parquet")["warnings"].to_pylist() == ["\n".join(told)]
    assert command("publish", tmp_path / "store", "--to", tmp_path / "data").stderr.count("warning: ") == 2
