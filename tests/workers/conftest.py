import pytest

from tests.support.clustered import etnam, results, write_study
from tests.support.fleet import Fleet


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The study's tables from local processes."""
    folder = tmp_path_factory.mktemp("reference")
    etnam("run", write_study(folder), "--store", folder / "store", "--jobs", 1)
    return results(folder / "store")


@pytest.fixture
def run_ids(reference):
    return reference["runs"]["run_id"].to_pylist()


@pytest.fixture(scope="session")
def shared_fleet(redis, s3, tmp_path_factory):
    with Fleet(redis, s3, tmp_path_factory.mktemp("fleet")) as fleet:
        yield fleet


@pytest.fixture
def fleet(shared_fleet, s3_url, monkeypatch):
    """Two workers, which outlive the test unless it ends them."""
    fleet = shared_fleet
    fleet.forget_the_dead()
    fleet.top_up(2)
    monkeypatch.setenv("ETNAM_BROKER", fleet.redis.limited_url)
    yield fleet
    fleet.reset()
    logs = fleet.logs()
    print(logs[-6000:])
    for secret in (fleet.redis.password, fleet.s3.keys["AWS_SECRET_ACCESS_KEY"], "a fault in etnam"):
        assert secret not in logs
    with fleet.broker.session() as client:
        refused = [entry["object"] for entry in client.acl_log(128) if entry["username"] == "etnam"]
    assert not refused, "add these to runner/execution/cluster/broker.py and docs/operating.md"


@pytest.fixture
def submit(fleet, s3_url, tmp_path):
    def to(url=s3_url, **settings):
        return etnam("submit", write_study(tmp_path, **settings), "--store", url)

    return to


@pytest.fixture
def hold(fleet, run_ids):
    """Makes the first run a long one."""
    fleet.set(f"run-{run_ids[0]}", "hold")
    return run_ids[0]
