import math

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

from etnam_core import read_model
from tests.support.cases import DATA
from tests.support.files import column, content, refusal, write_folder


def test_blanks_take_their_defaults(tmp_path):
    model = read_model(write_folder(tmp_path, links="from,to\nA,C\n"))
    assert (model.objective, model.capacity_unit, model.warnings) == ("min-cost", "tons", ())
    assert content(model)["links"] == [
        {"id": "L1", "from": "A", "to": "C", "mode": "default", "distance": 0, "capacity": math.inf, "condition": 1}
        | {"toll": 0, "hours": None, "directed": False, "commodities": "", "vehicle_toll": 0, "shared_limits": ""}
        | {"transit": 0, "minimum": 0, "rate": 0}
    ]
    assert content(model)["commodities"] == [
        {"commodity": "default", "units_per_ton": 1, "open_amount": None, "time_value": 0, "shortfall_penalty": None}
        | {"flow_value": 1, "shelf_life": math.inf}
    ]


def test_names_stay_as_typed(tmp_path):
    links = "from,to\n007,7\n7,NA\nNA,1E5\n1E5,Nan\n"
    model = read_model(write_folder(tmp_path, links=links, demands="origin,destination,amount\n007,Nan,1\nNA,Nan,1\n"))
    assert column(model, "nodes.node") == ["007", "7", "NA", "1E5", "Nan"]


@pytest.mark.parametrize("suffix", [".parquet", ".tsv"])
def test_other_kinds_of_table_give_the_same_model(tmp_path, suffix):
    source = DATA / "theater" / "small"
    (tmp_path / "model.toml").write_bytes((source / "model.toml").read_bytes())
    for path in source.glob("*.csv"):
        target = tmp_path / path.with_suffix(suffix).name
        if suffix == ".tsv":
            target.write_text(path.read_text().replace(",", "\t"))
        else:
            pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), target)
    if suffix == ".tsv":
        with (tmp_path / "model.toml").open("a") as settings:
            settings.write('\ndecimal = "."\n')
    assert content(read_model(tmp_path)) == content(read_model(source))


def test_parquet_numbers_name_nodes_and_keep_their_typed_digits(tmp_path):
    write_folder(tmp_path, links=None, demands="origin,destination,amount\n7,8,1\n")
    links = pa.table({"from": [7], "to": [8.0], "toll": pa.array([0.1], pa.float32())})
    pyarrow.parquet.write_table(links, tmp_path / "links.parquet")
    assert column(read_model(tmp_path), "links.toll") == [0.1]


def test_the_settings(tmp_path):
    settings = 'title = "Two links"\nobjective = "max-flow"\ndecimal = ","\n'
    model = read_model(write_folder(tmp_path, model=settings, links="from;to;capacity\nA;C;1.200\n"))
    assert (model.title, model.objective, column(model, "links.capacity")) == ("Two links", "max-flow", [1200])


def test_errors_of_every_file_come_together(tmp_path):
    files = {
        "model": 'objectiv = "min-cost"\ncapacity_unit = "vehicle"\n',
        "links": "from,to,directed\nA,C,maybe\n",
        "modes": "speed\n5\n",
        "demands": "origin,destination,amount\n\nA,C,-3\n",
    }
    assert refusal(write_folder(tmp_path, **files)).splitlines() == [
        "model.toml: there is no setting 'objectiv'; did you mean 'objective'?",
        "model.toml, capacity_unit: 'vehicle' is not one of tons, vehicles; did you mean 'vehicles'?",
        "links.csv, row 2, column directed: 'maybe' is neither yes nor no; write true or false",
        "modes.csv, row 1: the required column 'mode' is missing",
        "demands.csv, row 3, column amount: cannot be negative, but is -3",
    ]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"demands": None}, "a model needs demands.csv"),
        ({"demands": None, "demand.csv": "origin\n"}, "is demand.csv meant to be it?"),
        ({"links.tsv": "from\tto\nA\tC\n"}, "links.csv and links.tsv both give links; keep one"),
        ({"links": "from,to\n"}, "links.csv: has no rows"),
        ({"links": "form,to\nA,C\n"}, "the required column 'from' is missing; is 'form' meant to be it?"),
        ({"links": "from,to,toll,Toll\nA,C,1,2\n"}, "2 columns are called 'toll'"),
        ({"links": "from,to,toll\nA,C,1,5\n"}, "links.csv, row 2: the cell '5' is under no column"),
        ({"links": 'from,to\n"A,C\n'}, "links.csv, row 2: a quotation mark opens a cell"),
        ({"links": None, "links.parquet": "from,to"}, "links.parquet: cannot be read as Parquet"),
        ({"model": "objective = min-cost"}, "model.toml: is not valid TOML"),
        ({"model": "format = 2"}, "upgrade etnam"),
        ({"model.toml.txt": ""}, "rename it to model.toml"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(tmp_path, files, message):
    assert message in refusal(write_folder(tmp_path, **files))


def test_an_unknown_column_is_a_label_and_a_misspelt_one_is_pointed_out(tmp_path):
    folder = write_folder(tmp_path, links="from,to,Region,capcity\nA,C,north,5\n")
    assert "column 'capcity' is unknown; did you mean 'capacity'?" in refusal(folder)
    model = read_model(write_folder(tmp_path, links="from,to,Region\nA,C,north\n"))
    assert (column(model, "links.Region"), len(model.warnings)) == (["north"], 1)


def test_a_path_that_is_no_model_says_what_to_give(tmp_path):
    folder = write_folder(tmp_path / "model", **{"notes.txt": "Ask about the bridge"})
    assert "there is no such file or folder; did you mean 'model'?" in refusal(tmp_path / "modle")
    assert "is only one part of a model; give its folder" in refusal(folder / "links.csv")
    assert "is not a model" in refusal(folder / "notes.txt")
