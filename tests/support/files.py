"""Small model files for the readers' tests, and ways to look at what was read."""

import math

import pytest

from etnam_core import InputError, read_model
from tests.support.plain import TABLES

LINKS = "from,to,toll,capacity\nA,B,1,10\nB,C,2,\n"
DEMANDS = "origin,destination,amount\nA,C,3\n"


def write_folder(folder, **files):
    """A model folder. A keyword is a table, or `model` for the settings; None leaves a required table out."""
    folder.mkdir(exist_ok=True)
    for name, content in ({"links": LINKS, "demands": DEMANDS} | files).items():
        if content is not None:
            path = folder / (name if "." in name else "model.toml" if name == "model" else f"{name}.csv")
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def column(model, name):
    """The values of "table.column", with None for a blank number."""
    table, _, name = name.partition(".")
    values = getattr(model, table)[name].tolist()
    return [None if isinstance(value, float) and math.isnan(value) else value for value in values]


def content(model):
    """Every value of a model, to compare with another's. The order of the nodes says nothing, so it is left out."""
    tables = {}
    for table in TABLES:
        names = sorted(getattr(model, table).columns)
        rows = zip(*(column(model, f"{table}.{name}") for name in names), strict=True)
        tables[table] = [dict(zip(names, row, strict=True)) for row in rows]
    tables["nodes"].sort(key=lambda row: row["node"])
    return {"objective": model.objective, "capacity_unit": model.capacity_unit, **tables}


def errors_of(action, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        action(*arguments, **keywords)
    return [str(problem) for problem in caught.value.problems]


def refusal(path):
    """Why a model is refused, without the folder that it lies in."""
    folder = path if path.is_dir() else path.parent
    return "\n".join(errors_of(read_model, path)).replace(f"{folder}/", "")


def warnings_of(model):
    return "\n".join(map(str, model.warnings))


# Three links on the equator, where 0.01 degrees are 1,112 metres or 3,648 feet.
GMNS = {
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,capacity,free_speed,lanes,toll,facility_type\n"
    "a,1,2,true,1.2,1000,60,2,,freeway\nb,2,3,,1.5,500,30,,40,ramp\nc,3,1,false,2.4,NaN,48,1,,ramp\n",
    "node.csv": "node_id,x_coord,y_coord\n1,0,0\n2,0.01,0\n3,0.02,0\n4,0.03,0\n",
    "config.csv": "dataset_name,short_length,long_length,speed,crs,currency\nTown,meter,km,kph,4326,cents\n",
}
