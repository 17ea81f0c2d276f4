import pytest

import etnam_core

# The keywords that select each way of solving. Every test that takes `solve` runs once for each.
SOLVER_PATHS = {"simplex": {"algorithm": "simplex"}, "interior": {"algorithm": "interior"}}

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.servers"]


def pytest_configure(config):
    config.addinivalue_line("markers", "large: solves a model of thousands of links or pairs")
    config.addinivalue_line("markers", "install: builds the package and installs it outside the checkout")


@pytest.fixture(params=SOLVER_PATHS)
def solve(request):
    def by_this_path(model, start=None, **options):
        return etnam_core.solve(model, start, **SOLVER_PATHS[request.param], **options)

    return by_this_path
