"""The functions of `etnam` give what the commands give."""

import json
import re
from html.parser import HTMLParser

import pyarrow.parquet as pq
import pytest

import etnam
from runner.execution.block import execute_block
from runner.execution.solving import StudySolver
from tests.support.investing import WIDEN
from tests.support.studies import LINKS, bridge, run_here, stored, tons, write_study
from tests.support.studies import etnam as command

HOSTILE = '<img src=x onerror="alert(1)">'
BRIDGE = {"change": "links.capacity", "where": {"id": "bridge"}}


@pytest.fixture
def model(tmp_path):
    write_study(tmp_path)
    return tmp_path / "model"


@pytest.fixture
def store(tmp_path):
    """With no bridge 15 tons cost 75, and with it 45."""
    run_here(write_study(tmp_path, "name = 'valley'\n" + bridge([0, 10])), tmp_path / "store")
    return tmp_path / "store"


def costs(results):
    return results.tables["runs"]["cost"].to_pylist()


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def tags(html):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(html)
    return found


def test_check_gives_the_commands_warnings_and_reports(tmp_path):
    write_study(tmp_path, links=LINKS + "spur,Cove,Cove,road,1,,1\n")
    checked, printed = etnam.check(tmp_path / "model"), command("check", tmp_path / "model", "--report", "network")
    assert checked.warnings and [f"warning: {one}" for one in checked.warnings] == printed.stderr.splitlines()
    assert checked.text("network") + "\n" == printed.stdout
    assert etnam.check(checked.model, objective="min-time").model.objective == "min-time"
    with pytest.raises(etnam.InputError, match="did you mean 'network'"):
        checked.text("netwrk")
    with pytest.raises(etnam.InputError, match=r"unbounded|no limit|unlimited"):
        etnam.check(checked.model.edit(change="links.capacity", set=""), objective="max-flow")


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({**BRIDGE, "from_": 20, "to": 0}, "--change links.capacity --where id=bridge --from 0 --to 20"),
        ({"change": "links.toll", "from_": 1, "to": 2, "scale": True}, "--change links.toll --from 1 --to 2 --scale"),
        ({**BRIDGE, "change": "links.toll", "interval": True}, "--change links.toll --where id=bridge --interval"),
        ({"frontier": True}, "--frontier"),
    ],
)
def test_curve_gives_the_commands_rows_and_text(arguments, options, model):
    found = etnam.curve(etnam.read_model(model), **arguments)
    assert found.table.to_pylist() == json.loads(command("curve", model, *options.split(), "--json").stdout) != []
    assert f"{found}\n" == command("curve", model, *options.split()).stdout


def test_a_curve_picks_rows_as_an_edit_does_and_can_be_drawn(model, tmp_path):
    found = etnam.curve(model, "links.capacity", where={"toll": 1, "capacity": {"max": 10}}, from_=0, to=20)
    assert found.table.select(["at", "objective_value"]).to_pydict() == {
        "at": [0, 15, 20],
        "objective_value": [75, 30, 30],
    }
    assert "where toll is 1 and capacity is at most 10" in str(found)
    found.plot(tmp_path / "curve.svg")
    assert "least cost" in (tmp_path / "curve.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "curve: give change TABLE.COLUMN"),
        ({**BRIDGE, "to": 1}, "curve: from_ is missing"),
        ({**BRIDGE, "frontier": True}, "curve: frontier does not go with change or where"),
        ({**BRIDGE, "from_": -1, "to": 1}, "from_: must be a finite number"),
        ({**BRIDGE, "from_": 0, "to": "1"}, "to: must be a number"),
        ({**BRIDGE, "where": "id=bridge", "from_": 0, "to": 1}, "where: takes columns and values"),
        ({**BRIDGE, "where": {"id": "--to"}, "from_": 0, "to": 1}, "where: .*'--to'"),
        ({"change": "links.hours", "from_": 0, "to": 1}, "change: there is no exact curve"),
    ],
)
def test_a_mistaken_curve_names_the_argument_and_not_the_option(arguments, message, model):
    with pytest.raises(etnam.InputError, match=f"^{message}"):
        etnam.curve(model, **arguments)


def test_compare_gives_the_commands_json_and_text(store):
    found = etnam.compare(etnam.open_results(store), {"bridge": 0}, "bridge=10")
    assert (found["before"]["cost"], found["after"]["cost"], found.warnings) == (75, 45, ())
    assert {**found, "warnings": []} == json.loads(command("compare", store, "bridge=0", "bridge=10", "--json").stdout)
    assert f"{found}\n" == command("compare", store, "bridge=0", "bridge=10").stdout


def test_report_gives_the_commands_page_and_replaces_no_other_file(store, tmp_path):
    page = etnam.report(store, tmp_path / "ours.html", runs={"bridge": 0})
    command("report", store, "--out", tmp_path / "theirs.html", "--run", "bridge=0")
    page.save(tmp_path / "saved.html")
    texts = [(tmp_path / f"{name}.html").read_text(encoding="utf-8") for name in ("ours", "theirs", "saved")]
    assert len({re.sub(r"\d{4}-\d\d-\d\d \d\d:\d\d UTC", "", text) for text in (*texts, page.html)}) == 1
    for write in (page.save, lambda path: etnam.report(store, path)):
        with pytest.raises(etnam.InputError, match="so it is kept"):
            write(tmp_path / "study.toml")
    with pytest.raises(etnam.InputError, match=r"^runs: bridge has no level '3'"):
        etnam.report(store, runs=["bridge=3"])


def test_a_notebook_shows_each_result_with_users_text_as_text(tmp_path):
    study = write_study(tmp_path, bridge([0, 10]), links=LINKS.replace("Birch", HOSTILE.replace('"', "'")))
    run_here(study, tmp_path / "store")
    model = etnam.read_model(tmp_path / "model")
    node = HOSTILE.replace('"', "'")
    curve = etnam.curve(model, "links.toll", where={"to": node}, interval=False, from_=0, to=9)
    for result in (etnam.check(model), curve, etnam.compare(tmp_path / "store", "bridge=0", "bridge=10")):
        html = result._repr_html_()
        assert "&lt;img" in html and not any("onerror" in attributes for _, attributes in tags(html))
        assert "---" not in html
    page = etnam.report(etnam.solve(model))
    ((tag, attributes),) = tags(page._repr_html_())
    assert (tag, attributes["srcdoc"]) == ("iframe", page.html) and "same-origin" not in attributes["sandbox"]


def test_publish_takes_stores_and_results(store, tmp_path):
    run_here(write_study(tmp_path, "name = 'more'\n" + tons([20])), tmp_path / "other")
    published = etnam.publish([etnam.open_results(store), tmp_path / "other"], tmp_path / "data")
    assert {name: counts["optimal"] for name, counts in published.counts.items()} == {"valley": 2, "more": 1}
    assert pq.read_table(f"{published.copy}/runs.parquet")["cost"].to_pylist() == [75, 45, 70]
    assert etnam.publish(etnam.open_results(store), tmp_path / "data", keep=1).pruned == 1


def test_opening_a_store_gives_its_results_and_writes_nothing(store, tmp_path):
    before, results = files(store), etnam.open_results(store)
    assert (results.name, results.counts["optimal"], results.solved, costs(results)) == ("valley", 2, 0, [75, 45])
    assert {f"{name}.parquet" for name in results.tables} == {path.name for path in (store / "results").iterdir()}
    assert files(store) == before
    with pytest.raises(etnam.InputError, match="no study is stored here"):
        etnam.open_results(tmp_path / "absent")
    assert not (tmp_path / "absent").exists()


def test_an_unfinished_store_gives_what_was_finished_when_it_was_opened(tmp_path):
    path = write_study(tmp_path, bridge([0, 10]))
    opened, study = stored(path, tmp_path / "store")
    execute_block(StudySolver(opened, study.id), 0)
    before, results = files(tmp_path / "store"), etnam.open_results(tmp_path / "store")
    assert list(map(str, etnam.report(results).warnings)) == ["the report lacks 1 unfinished run"]
    assert files(tmp_path / "store") == before
    run_here(path, tmp_path / "store")
    assert (results.counts["optimal"], results.counts["pending"], costs(results)) == (1, 1, [75, None])


def test_a_result_keeps_its_own_numbers_when_another_study_takes_the_store(store, tmp_path):
    first, unread = etnam.run_study(tmp_path / "study.toml", store), etnam.open_results(store)
    run_here(
        write_study(
            tmp_path, "name = 'valley'\n" + bridge([0, 10]), demands="origin,destination,amount\nAsh,Cove,20\n"
        ),
        store,
    )
    assert (costs(first), costs(etnam.open_results(store))) == ([75, 45], [100, 70])
    assert etnam.compare(first, "bridge=0", "bridge=10")["after"]["cost"] == 45
    assert first.tables["runs"]["run_id"][0].as_py() in etnam.report(first).html
    with pytest.raises(etnam.InputError, match="another study has taken this one's place"):
        etnam.publish(first, tmp_path / "data")
    assert command("prune", store, "--yes").exit_code == 0
    with pytest.raises(OSError, match="no longer in the store; run it again"):
        costs(unread)


@pytest.mark.parametrize("function", [etnam.run_study, etnam.invest])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": 2, "broker": "unread"}, "jobs is for local processes"),
        ({"priority": 2}, "give a broker too"),
        ({"priority": 0, "broker": "unread"}, r"from 0\.01 to 100"),
    ],
)
def test_solvers_that_do_not_go_together_are_refused_before_the_study_is_read(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function({}, **arguments)


def printed(*words):
    return json.loads(command(*words, "--json").stdout)


def test_plan_gives_the_commands_json_and_warnings_and_changes_nothing(store, tmp_path, capsys):
    study = write_study(tmp_path, "name = 'valley'\n" + bridge([0, 10, 20]))
    before, planned = files(store), etnam.plan(study, store)
    assert (planned["total"], planned["done"]) == (3, 2) and planned == printed("plan", study, "--store", store)
    assert files(store) == before

    study = write_study(tmp_path, links=LINKS + "spur,Cove,Cove,road,1,,1\n")
    with pytest.warns(etnam.EtnamWarning) as raised:
        planned = etnam.plan(study, tmp_path / "new")
    assert planned["warnings"] == [str(one.message) for one in raised]
    assert planned == printed("plan", study, "--store", tmp_path / "new") and not (tmp_path / "new").exists()
    assert capsys.readouterr() == ("", "")


def test_a_study_is_followed_cancelled_and_resumed(tmp_path, capsys):
    stored(write_study(tmp_path, bridge([0, 10])), store := tmp_path / "store")
    assert etnam.status(store) == printed("status", store) and etnam.status(store)["counts"]["pending"] == 2
    assert etnam.cancel(store)["counts"]["cancelled"] == 2
    result = etnam.resume(store, jobs=1)
    assert (result.solved, costs(result)) == (2, [75, 45])
    assert etnam.cancel(result)["combined"] and etnam.status(result)["counts"]["optimal"] == 2
    assert capsys.readouterr() == ("", "")


def test_resume_warns_of_changed_files_as_the_command_does(store, tmp_path):
    study = write_study(tmp_path, "name = 'valley'\n" + bridge([0, 10]))
    etnam.run_study(study, store)
    write_study(tmp_path, "name = 'valley'\n" + bridge([0, 5]))
    with pytest.warns(etnam.EtnamWarning, match="files have changed"):
        assert costs(etnam.resume(store)) == [75, 45]
    assert "files have changed" in command("resume", store).stderr


def test_resume_goes_on_with_a_search(tmp_path):
    stopped = etnam.invest(write_study(tmp_path, WIDEN), tmp_path / "store", jobs=1, time_limit=0)
    found = etnam.resume(stopped, jobs=1)
    assert (stopped.status, found.status, found.chosen) == ("stopped", "optimal", {"widen": 3})
    assert (found.value, found.value_without) == pytest.approx((58, 70))


@pytest.mark.parametrize("limit", [{"time_limit": -1}, {"time_limit": float("nan")}, {"max_iterations": 1.5}])
def test_resume_refuses_a_limit_that_is_none(limit, tmp_path):
    with pytest.raises(ValueError, match=next(iter(limit))):
        etnam.resume(tmp_path, **limit)


def test_ls_lists_and_prune_deletes_only_when_told_to(store, tmp_path):
    run_here(write_study(tmp_path, "name = 'hill'\n" + tons([5])), store)
    assert [one["study"] for one in etnam.ls(tmp_path)] == ["hill"] and etnam.ls(tmp_path) == printed("ls", tmp_path)
    before, found = files(store), etnam.prune(store)
    with pytest.raises(TypeError, match="True or False"):
        etnam.prune(store, yes="no")
    assert found["objects"] and not found["deleted"] and files(store) == before
    assert etnam.prune(store, yes=True)["bytes"] == found["bytes"]
    assert etnam.prune(store)["objects"] == 0 and costs(etnam.open_results(store)) == [10]
