"""How much of the workers' time each store's studies have had lately."""

import json
import math
import time
from collections.abc import Iterable
from contextlib import suppress

from runner.execution.cluster import Broker
from runner.processes import signature

HALF_LIFE_SECONDS = 30.0
_USAGE = "etnam:usage"
_FORGET_SECONDS = 10 * HALF_LIFE_SECONDS
_NEGLIGIBLE = 0.001


class Usage:
    """Seconds fade, so a study owes nothing for last week, and a newcomer is ahead only until it has caught up.

    They are counted by store, so that a series of small studies is not a newcomer every time.
    """

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._own: dict[str, float] = {}
        self._counted = time.monotonic()

    def count(self, stores: Iterable[str]) -> None:
        """Each of these has had one of this worker's processes since the last call."""
        now = time.monotonic()
        passed, self._counted = now - self._counted, now
        own = {store: seconds for store, seconds in _faded(self._own, passed).items() if seconds > _NEGLIGIBLE}
        for store in stores:
            own[store] = own.get(store, 0.0) + passed
        self._own = own

    def exchange(self) -> dict[str, float]:
        """Tell the other workers this one's figures, and return the sums of all."""
        sums: dict[str, float] = {}
        with self._broker.session() as client:
            whole, micro = client.time()
            now = whole + micro / 1e6
            client.hset(_USAGE, signature(), json.dumps({"at": now, "seconds": self._own}))
            for worker, text in client.hgetall(_USAGE).items():
                with suppress(ValueError, TypeError, KeyError, AttributeError):
                    fields = json.loads(text)
                    if now - fields["at"] > _FORGET_SECONDS:
                        client.hdel(_USAGE, worker)
                    for store, seconds in _faded(fields["seconds"], max(now - fields["at"], 0)).items():
                        sums[store] = sums.get(store, 0.0) + seconds
        return sums


def _faded(seconds: dict[str, float], passed: float) -> dict[str, float]:
    factor = math.exp2(-passed / HALF_LIFE_SECONDS)
    return {store: value * factor for store, value in seconds.items()}
