from dataclasses import replace

from etnam_core import read_model
from etnam_core.model.archive import digest
from etnam_core.model.schema import TABLES
from tests.support.cases import DATA
from tests.support.files import write_folder


def test_the_digest_ignores_spelling_title_and_place(tmp_path):
    links = "CAPACITY;To;From;Toll;id\r\n10,0;B;A;1;L1\r\nunlimited;C;B;2,0;\r\n"
    other = write_folder(tmp_path / "other", links=links, model='title = "Draft"')
    assert digest(read_model(other)) == digest(read_model(write_folder(tmp_path / "plain")))


def test_every_number_and_the_objective_change_the_digest():
    model = replace(read_model(DATA / "theater/small"), periods=("1", "2"))
    given = [
        f"{table}.{name}"
        for table, columns in TABLES.items()
        for name, column in columns.items()
        if column.kind == "number" and (getattr(model, table)[name] < 1e300).any()
    ]
    assert len(given) > 10
    model = model.edit(change="links.transit", set=1)  # so that a minimum lies on no circuit
    in_tons = replace(model, capacity_unit="tons")  # its payloads allow no node's minimum in vehicles
    given.remove("nodes.minimum")
    variants = [
        model,
        in_tons,
        in_tons.edit(change="nodes.minimum", add=1e-6),
        model.edit(objective="max-flow"),
        replace(model, budget=1e9),
        replace(model, fair_shares=True),
        *(model.edit(change=name, add=1 if name == "links.transit" else 1e-6) for name in given),
    ]
    assert len(set(map(digest, variants))) == len(variants)


def test_names_flags_and_labels_change_the_digest(tmp_path):
    links = ["from,to\nA,C", "from,to\nC,A", "from,to,directed\nA,C,yes", "from,to,zone\nA,C,n", "from,to,zone\nA,C,s"]
    assert len({digest(read_model(write_folder(tmp_path, links=text))) for text in links}) == len(links)


def test_the_digest_is_the_same_on_every_machine(tmp_path):
    assert (
        digest(read_model(write_folder(tmp_path))) == "d8505f3f0be963f3c634d2c1c0a8cd15192732d51e8d7d133ce0a15e1e181185"
    )
