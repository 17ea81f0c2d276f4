"""Who solves a search's studies: local processes that stay from round to round, or the workers."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from etnam_core.machine import usable_cores

from ..execution.local import LocalProcesses
from ..execution.local import finish as finish_study
from ..store import Store
from ..store.record import Ledger, commits_for
from ..study import Study

if TYPE_CHECKING:
    from ..execution.cluster import Broker


class Solvers:
    def __init__(
        self,
        store: Store,
        jobs: int | None = None,
        broker: "Broker | None" = None,
        warn: Callable[[str], None] = lambda text: None,
        priority: float | None = None,
    ) -> None:
        self._store, self._jobs, self._broker, self.warn, self._priority = store, jobs, broker, warn, priority
        self._processes: LocalProcesses | None = None

    def prepare(self, study: Study) -> None:
        """Local processes start up while the search does."""
        if self._broker is None and self._processes is None:
            blocks = -(-len(study.run_ids) // study.block_size)
            self._processes = LocalProcesses(self._store, study, min(self._jobs or usable_cores(), blocks))
            self._processes.start()

    def entrust(self, parent: Study) -> bool:
        """Whether there are workers, who will then carry the search on should this process end before it does."""
        if self._broker is not None:
            from ..execution.cluster import hand_over

            hand_over(self._broker, self._store, parent, lambda _: None, self._priority)  # its rounds will warn
        return self._broker is not None

    def solve_round(self, study: Study, stop: Callable[[], bool]) -> Ledger:
        """Runs are missing from it only if `stop` came true."""
        if self._broker is not None:
            return self._on_workers(self._broker, study, stop)
        self.prepare(study)
        assert self._processes is not None
        ledger = Ledger(study, commits_for(self._store, study))
        self._processes.execute(study, ledger.unfinished_blocks(), stop=stop)
        return Ledger(study, commits_for(self._store, study))

    def finish(self, study: Study) -> Ledger:
        """Takes the store's current study to its combined results."""
        if self._broker is not None:
            return self._on_workers(self._broker, study, lambda: False)
        return finish_study(self._store, study, self._jobs, processes=self._processes)[0]

    def close(self) -> None:
        if self._processes is not None:
            self._processes.close()
            self._processes = None

    def _on_workers(self, broker: "Broker", study: Study, stop: Callable[[], bool]) -> Ledger:
        from ..execution.cluster import finish_on_workers

        return finish_on_workers(broker, self._store, study, lambda _: None, self.warn, self._priority, stop)[0]
