import gc
import os
import sys

import pytest

import etnam_core
from etnam_core.errors import quietly

# The keywords that select each way of solving. Every test that takes `solve` runs once for each.
SOLVER_PATHS = {"simplex": {"algorithm": "simplex"}, "lagrangian": {"algorithm": "lagrangian"}}

# Many container images forbid bytecode. Then each process that a test starts would compile etnam anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.servers"]


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: runs only with ETNAM_SLOW=1, as in .ci/run")
    config.addinivalue_line("markers", "install: builds the package and installs it outside the checkout")


def _uses_servers(item):
    # The contract's tests ask for a server only once they run.
    return bool({"s3", "azure", "redis"} & set(item.fixturenames)) or item.path.stem == "test_store_contract"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Under xdist a group goes to one process, so that its servers and other shared fixtures start once."""
    for item in items:
        if item.get_closest_marker("slow") and not os.environ.get("ETNAM_SLOW"):
            item.add_marker(pytest.mark.skip(reason="slow; set ETNAM_SLOW=1 to run it"))
        if _uses_servers(item):
            item.add_marker(pytest.mark.xdist_group("fleet" if item.path.parent.name == "workers" else "servers"))
        elif item.path.parent.name != "properties" and not item.get_closest_marker("install"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))
    # The longest go first, so that no process is left with them at the end.
    items.sort(
        key=lambda item: (
            _uses_servers(item),
            item.path.parent.name == "workers",
            item.path.stem == "test_kernel",
            bool(item.get_closest_marker("install")),
        ),
        reverse=True,
    )


def pytest_collection_finish():
    """Or every full garbage collection would walk all the libraries and thousands of tests."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _no_settings_of_the_user():
    """Or a test would run its study in the user's own store, or on their workers."""
    with pytest.MonkeyPatch.context() as patch:
        for name in (
            "ETNAM_STORE",
            "ETNAM_BROKER",
            *(name for name in os.environ if name.startswith(("AZURE_", "GOOGLE_"))),
        ):
            patch.delenv(name, raising=False)
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
            patch.setenv(name, os.devnull)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_waiting_for_the_disk():
    """Only a power cut could tell the difference. Processes that the tests start still wait."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", os.fstat)  # which refuses a closed file too
        yield


@pytest.fixture(scope="module")
def no_solving_processes():
    """A module's studies are solved in the test's process. It is for tests of results, as a process takes a second."""
    from runner.execution.block import execute_block
    from runner.execution.local import LocalProcesses
    from runner.execution.solving import RoundSolver, StudySolver
    from runner.store.record import is_round

    def execute(self, study, blocks, on_finished=lambda statuses: None, stop=lambda: False, last=False):
        solver = (RoundSolver if is_round(study) else StudySolver)(self._store, study.id)
        for block in blocks:
            with quietly():
                assert execute_block(solver, block, stop, on_finished) != "busy"

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(LocalProcesses, "start", lambda self: None)
        patch.setattr(LocalProcesses, "execute", execute)
        yield


@pytest.fixture(params=SOLVER_PATHS)
def solve(request):
    def by_this_path(model, start=None, **options):
        return etnam_core.solve(model, start, **SOLVER_PATHS[request.param], **options)

    return by_this_path
