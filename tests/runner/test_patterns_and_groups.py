"""`like` in a `where`, and an `each` factor that goes by a column."""

import tomllib

import jsonschema
import pytest

from etnam_core import read_model
from etnam_core.errors import InputError
from etnam_core.model import matching_rows, parse_edit
from runner.study.keys import study_schema
from runner.study.plan import plan_study
from tests.support.pages import report_on, text_of
from tests.support.studies import column, etnam, write_study

# 15 tons go through East at 1 or 2 a ton, through West at 3 or 4, or overland at 9.
LINKS = f"""id,from,to,toll,capacity,port
port-e1,Ash,Cove,1,10,East
port-e2,Ash,Cove,2,10,East
port-w1,Ash,Cove,3,10,West
Port [w].2,Ash,Cove,4,10,West
{"a" * 200},Ash,Cove,9,20,
"""
CLOSING = '[factors.closed]\neach = "port"\nchange = "links.capacity"\nset = 0\n'


def picked(folder, where):
    model = read_model(write_study(folder, links=LINKS).parent / "model")
    edit = parse_edit({"remove": "links", "where": where})
    assert parse_edit(edit.canonical()) == edit
    return matching_rows(model, edit).nonzero()[0].tolist()


@pytest.mark.parametrize(
    ("name", "like", "rows"),
    [
        ("id", "port-*", [0, 1, 2]),
        ("id", "port-?1", [0, 2]),
        ("id", "port", []),
        ("id", ["*e2", "* [w].?"], [1, 3]),
        ("id", "port.*", []),
        ("port", "*", [0, 1, 2, 3]),
        ("id", "*a" * 60 + "*b", []),  # a plain regular expression would never end
    ],
)
def test_a_pattern_fits_whole_cells(tmp_path, name, like, rows):
    assert picked(tmp_path, {name: {"like": like}}) == rows


@pytest.mark.parametrize(
    ("where", "told"),
    [
        ('{ id = "port-*" }', 'for a pattern, write { like = "port-*" }'),
        ('{ id = { like = "port-%" } }', "with * for any text"),
        ('{ id = { like = ["port-*", "prot-*"] } }', "has id like 'prot-*'"),
        ('{ toll = { like = "1*" } }', "like is for text"),
        ("{ id = { like = 3 } }", "takes a pattern"),
        ('{ id = { like = "p*", min = 1 } }', "takes like alone"),
    ],
)
def test_a_faulty_pattern_is_refused(tmp_path, where, told):
    path = write_study(tmp_path, f'[[edits]]\nchange = "links.toll"\nwhere = {where}\nset = 0\n', links=LINKS)
    with pytest.raises(InputError) as caught:
        plan_study(path)
    assert told in str(caught.value)


def test_patterns_serve_factors_projects_and_the_schema(tmp_path):
    where = 'where = { id = { like = "port-?1" } }\n'
    project = f'[invest.projects.widen]\neach = true\nchange = "links.capacity"\nadd = 5\n{where}'
    path = write_study(tmp_path, CLOSING + where + project, links=LINKS)
    jsonschema.validate(tomllib.loads(path.read_text()), study_schema())
    plan = plan_study(path)
    assert list(map(str, plan.study.factors[0].levels)) == ["none", "East", "West"]
    assert [one.name for one in plan.investment.projects] == ["widen:port-e1", "widen:port-w1"]


def test_a_curve_takes_a_pattern(tmp_path):
    model = write_study(tmp_path, links=LINKS).parent / "model"
    asked = "curve", model, "--change", "links.toll", "--from", 0, "--to", 5, "--json", "--where"
    found = etnam(*asked, "id~port-e*")
    assert found.exit_code == 0 and found.stdout == etnam(*asked, "id=port-e1", "--where", "id=port-e2").stdout
    assert "write 'id~port-e*'" in " ".join(etnam(*asked, "id=port-e*").stderr.split())


def test_all_the_links_of_a_port_close_together(tmp_path):
    page = report_on(tmp_path, CLOSING + "combinations = 2\n", links=LINKS)
    found = dict(zip(column(tmp_path / "store", "closed"), column(tmp_path / "store", "cost"), strict=True))
    assert found == pytest.approx({"none": 20, "East": 50, "West": 20, "East+West": 135})
    assert "The most critical port is East." in text_of(page, "findings")
    assert not text_of(page).count("warning")


def test_groups_may_be_removed_and_their_column_must_exist(tmp_path):
    removing = '[factors.lost]\neach = "%s"\nremove = "links"\n'
    assert len(plan_study(write_study(tmp_path, removing % "port", links=LINKS)).study.run_ids) == 3
    with pytest.raises(InputError, match="no column 'prot'; did you mean 'port'"):
        plan_study(write_study(tmp_path, removing % "prot", links=LINKS))
