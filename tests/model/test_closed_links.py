"""A closed link needs no hours, until something opens it."""

import pytest

from etnam_core import Model, read_model, solve
from etnam_core.input.gmns.read import read_gmns
from etnam_core.model import digest, from_bytes, to_bytes
from runner.study import plan_study
from tests.support.files import column, errors_of, refusal, write_folder

DEMANDS = "origin,destination,amount\n1,2,10\n"
OPEN = {"change": "links.capacity", "where": {"id": "L2"}, "set": 4}
PROJECT = {"change": "links.capacity", "where": {"id": "L2"}, "add": 4}


def table(folder, hours, capacity=0):
    links = f"from,to,hours,capacity,directed\n1,2,5,90,true\n1,2,{hours},{capacity},true\n"
    return write_folder(folder, links=links, demands=DEMANDS, model='objective = "min-time"')


def tntp(folder, fields):
    rows = ["~|init_node|term_node|capacity|length|free_flow_time|b|power|speed|toll|type", "1|2|90|6|5|1|4|60|0|1"]
    text = "".join(f"\t{row}\t;\n" for row in [*rows, f"1|2|{fields}|1|4|0|0|1"])
    (folder / "x_net.tntp").write_text(text.replace("|", "\t"))
    (folder / "x_trips.tntp").write_text("Origin 1\n2 : 10;\n")
    return read_model(folder / "x_net.tntp")


def gmns(folder, cells):
    link = f"from_node_id,to_node_id,length,free_speed,capacity,lanes,allowed_uses\n1,2,50,10,90,1,auto\n1,2,{cells}\n"
    files = {"link": link, "node": "node_id\n1\n2\n", "config": "long_length\nkm\n"}
    write_folder(folder, links=None, demands=None, demand="o_node_id,d_node_id,volume\n1,2,10\n", **files)
    return read_gmns(folder, 1)[0]


@pytest.mark.parametrize(
    ("read", "cells"),
    [
        *((lambda folder, hours: read_model(table(folder, hours)), hours) for hours in ("", "inf")),
        *((tntp, fields) for fields in ("0|0.0|", "0|3|nan", "0|3|inf", "70|0.0|inf", "0 3")),
        *((gmns, cells) for cells in ("3,0,0,1,", "3,,70,0,", ",20,,0,", '3,,,,"WALK, BIKE"')),
    ],
)
def test_it_is_read_and_cannot_be_opened_without_them(tmp_path, read, cells):
    model = from_bytes(to_bytes(read(tmp_path, cells)))
    solution = solve(model)
    assert (model.objective, solution.objective_value) == ("min-time", 50)
    assert not any(row["shadow_price"] for row in solution.tables["constraints"].to_pylist() if row["kind"] == "link")
    assert "links 'L2', column hours" in errors_of(model.edit, OPEN)[0]
    timed = model.edit(OPEN, {"change": "links.hours", "where": {"id": "L2"}, "set": 2})
    assert solve(timed, solution.basis).objective_value == 4 * 2 + 6 * 5
    assert solve(model, solve(timed).basis).objective_value == 50


def test_an_infinite_time_keeps_the_run_ids_of_stored_studies(tmp_path):
    assert digest(tntp(tmp_path, "70|3|inf")) == digest(tntp(tmp_path, "0|3|0"))


def test_an_open_link_needs_them(tmp_path):
    assert "row 3, column hours: min-time needs the hours" in refusal(table(tmp_path, "", 4))
    assert "row 3, column hours: must be finite on an open link" in refusal(table(tmp_path, "inf", 4))


@pytest.mark.parametrize(
    "opening",
    [{"factors": {"size": OPEN | {"set": [0, 4]}}}, {"invest": {"projects": {"open": PROJECT}}}],
)
def test_no_factor_or_project_opens_it_without_them(tmp_path, opening):
    assert "needs the hours" in errors_of(plan_study, {"model": read_model(table(tmp_path, "")), **opening})[0]


@pytest.mark.parametrize("hours", ["", "inf"])
def test_it_is_written_out(tmp_path, hours):
    model = read_model(table(tmp_path / "model", hours))
    model.save(tmp_path / "copy")
    assert column(read_model(tmp_path / "copy"), "links.hours") == column(model, "links.hours")
    assert digest(Model.from_tables(**model.to_tables(), objective="min-time")) == digest(model)
    model.save(tmp_path / "model.mps")
    assert "nan" not in (tmp_path / "model.mps").read_text()
