"""Studies that ask what to build, and `etnam invest` on them."""

import json

from pytest import approx

from tests.support.cases import DATA, read_lines
from tests.support.studies import etnam, tons

CASES = DATA / "invest"
VALUES = {line["study"]: approx(float(line["value"]), rel=1e-4) for line in read_lines(CASES / "expected.csv")}
DESIGNS = DATA / "designs"
DESIGN_VALUES = {line["study"]: approx(float(line["value"])) for line in read_lines(DESIGNS / "expected.csv")}

# On the three links of `write_study`, the runs cost 45 and 95. With three units they cost 30 and 50, plus 3 x 6.
WIDEN = (
    tons("[15, 25]")
    + '[invest.projects.widen]\nchange = "links.capacity"\nwhere = { id = "bridge" }\n'
    + "add = 5\ncost = 6\noutlay = 1\nmost = 4\n"
)


def invested(study, store, *options, status=0):
    done = etnam("invest", study, "--store", store, "--json", *options)
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)


def search_of(store):
    return json.loads(etnam("status", store, "--json").stdout)["search"]
