"""The public API, name by name. A release may add to these lists, and may not take from them."""

import inspect

import pytest

import etnam
import etnam_core
import runner
from tests.support.studies import run_here, write_study

SIGNATURES = {
    "read_model": "path",
    "solve": "model, start=None, *, max_iterations=None, time_limit=None, gap=None, algorithm='auto', on_round=None, "
    "stop=None, tie_break=True, exact_prices=False, threads=None",
    "Model.edit": "self, *edits, objective=None, **one_edit",
    "Model.from_tables": "links=None, demands=None, **others",
    "Model.to_tables": "self",
    "Model.save": "self, path, *, force=False",
    "Basis.save": "self, path",
    "Basis.load": "path",
    "Basis.to_bytes": "self",
    "Basis.from_bytes": "data",
    "run_study": "path, store=None, *, jobs=None, broker=None, priority=None",
    "invest": "study, store=None, *, jobs=None, gap=0.0001, time_limit=None, broker=None, priority=None",
    "check": "model, *, objective=None",
    "CheckResult.text": "self, *reports",
    "curve": "model, change=None, *, where=None, during=None, from_=None, to=None, scale=False, interval=False, "
    "frontier=False, "
    "objective=None",
    "CurveResult.plot": "self, path",
    "open_results": "store",
    "compare": "results, first=None, second=None, *, other=None",
    "report": "results, out=None, *, runs=(), outline=None, percentiles=()",
    "Report.save": "self, path",
    "publish": "stores, to, *, keep=None, replace=False",
    "plan": "study, store=None",
    "submit": "study, store, *, broker, priority=None, invest=False, gap=None",
    "status": "store, *, broker=None",
    "cancel": "store",
    "resume": "store, *, jobs=None, broker=None, priority=None, retry_failed=False, time_limit=None, "
    "max_iterations=None",
    "ls": "root, *, studies=False",
    "prune": "store, *, yes=False",
}


def members(value):
    return " ".join(name for name in dir(value) if not name.startswith("_"))


def test_the_packages_export_these_names_and_each_one_loads():
    assert members(etnam_core) == "Basis EtnamWarning InputError Model Progress Solution SolverError read_model solve"
    assert members(runner) == "InvestResult StudyResult invest run_study"
    assert members(etnam) == (
        "Basis CheckResult CompareResult CurveResult EtnamWarning InputError InvestResult Model Progress Published "
        "Report Solution SolverError StudyResult cancel check compare curve invest ls open_results plan prune publish "
        "read_model report resume run_study solve status submit"
    )
    assert sorted(etnam.__all__) == dir(etnam) and all(getattr(etnam, name).__name__ == name for name in etnam.__all__)
    assert all(getattr(one, name) is getattr(etnam, name) for one in (etnam_core, runner) for name in one.__all__)
    assert issubclass(etnam_core.InputError, ValueError) and issubclass(etnam_core.SolverError, RuntimeError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_function_keeps_its_parameters(name):
    found = etnam
    for part in name.split("."):
        found = getattr(found, part)
    bare = [one.replace(annotation=one.empty) for one in inspect.signature(found).parameters.values()]
    assert str(inspect.Signature(bare)) == f"({SIGNATURES[name]})"


def test_the_objects_have_these_members(tmp_path):
    study, rounds = write_study(tmp_path), []
    solution = etnam_core.solve(etnam_core.read_model(tmp_path / "model"), on_round=rounds.append)
    assert (
        members(solution)
        == "basis bound iterations message model objective_value seconds status summary tables warnings"
    )
    assert members(solution.model) == (
        "actuals budget capacity_unit commodities currency demands distance_unit edit fair_shares from_tables links "
        "modes nodes notes objective payloads period periods plants productivities recipes resources save schedule "
        "shared_limits stocks supplies tariffs title to_tables warnings weight_unit"
    )
    assert members(solution.basis) == "from_bytes iteration load save to_bytes"
    assert members(rounds[0]) == "basis bound gap iteration objective phase routes rows seconds"
    run_here(study, tmp_path / "store")
    assert members(runner.run_study(study, tmp_path / "store")) == "counts name risk solved store tables warnings"
    assert members(etnam.check(solution.model)) == "model text warnings"
    assert members(etnam.curve(solution.model, frontier=True)) == "plot table warnings"
    assert members(etnam.compare(tmp_path / "store", {}, {})) == "get items keys values warnings"
    assert members(etnam.report(solution)) == "html map save warnings"
    assert members(etnam.publish(tmp_path / "store", tmp_path / "data")) == "copy counts pruned tables warnings"
    with pytest.raises(etnam_core.InputError) as caught:
        etnam_core.read_model(tmp_path / "absent")
    assert members(caught.value.problems[0]) == "message place"
