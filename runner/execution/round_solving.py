"""Solves one run of a search's round: from that scenario's last basis, and for a verdict in place of tables."""

from functools import cached_property

from ..store.record import Answer, Entry, Ledger, load_start, replace_start, scenario_start_id
from .solving import SolveHooks, StudySolver
from .verdicts import verdict_of


class RoundSolver(StudySolver):
    @cached_property
    def inherited(self) -> Ledger:
        """No other study has a round's runs."""
        return Ledger(self.study, ())

    def answer(self, run: int, attempt: int, paused: Entry | None, hooks: SolveHooks) -> Answer:
        study, search = self.study, self.study.search
        assert search is not None
        run_id, own = study.run_ids[run], scenario_start_id(search["key"], run)
        start, spent = hooks.checkpoints.latest(run_id) or (None, None)
        # The start may be what spoilt the other attempts, so the last one does without.
        if start is None and not 1 < attempt == study.settings.max_attempts:
            _, start = load_start(self.store, own)
            if start is None and not self._variants.is_base(run):
                start = self._start(study.objective_of(run), hooks)[0].basis
        solution = self._solve(run_id, self._variants.model(run), start, spent, hooks)
        verdict = verdict_of(solution, map(tuple, search["limits"]))
        replace_start(self.store, own, solution.basis)
        row = {"run_id": run_id, "status": solution.status, "iterations": solution.iterations, "attempts": attempt}
        return Answer({**row, "verdict": vars(verdict)})
