"""A cluster whose store is on Azure."""

from deploy.servers import Redis
from runner.store import open_store
from tests.support.clustered import await_results, etnam
from tests.support.fleet import Fleet
from tests.support.studies import bridge, write_study


def test_workers_finish_a_study_on_azure_and_keep_its_key_to_themselves(azure, azure_url, tmp_path):
    with Redis() as redis, Fleet(redis, azure, tmp_path) as fleet:
        fleet.top_up(2)
        etnam(
            "submit", write_study(tmp_path / "client", bridge("[0, 10]")), "--store", azure_url, "--broker", redis.url
        )
        assert await_results(azure_url)["runs"]["cost"].to_pylist() == [75, 45]
        store = open_store(azure_url)
        assert azure.key.encode() not in b"".join(filter(None, store.get_many(store.keys(""))))
        assert azure.key not in fleet.logs() and "a fault in etnam" not in fleet.logs()
