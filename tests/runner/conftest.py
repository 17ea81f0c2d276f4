import pytest

import etnam_core
from tests.support.cases import DATA


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """In a fresh checkout, whichever test came first would find the notice of compiling on stderr."""
    model = etnam_core.read_model(DATA / "theater" / "small")
    for objective in ("min-cost", "max-flow"):
        etnam_core.solve(model.edit(objective=objective)).tables["constraints"]
