"""What `run`, `submit` and `invest` say before a study takes the place of the store's current one."""

from collections.abc import Iterable

from etnam_core.output.layout import counted

from ..results.reasons import reasons_to_solve
from ..store import Store
from ..store.record import Commit, CommitFeed, Ledger, earlier_study, ending, is_searching, live_notes, read_commits
from ..study import Plan, Study
from ._printing import note, reason_lines


def note_replacement(store: Store, plan: Plan, study: Study) -> None:
    """`study` is the plan's, as it will be stored."""
    earlier = earlier_study(store)
    if earlier is None or earlier.id == study.id:
        return
    commits = CommitFeed(store).news()
    if is_searching(earlier):
        note(f"This replaces the search for projects in {earlier.name}. `etnam invest` can still go on with it.")
    else:
        _note_unfinished(store, earlier, commits)
    ledger = Ledger(study, commits)
    for line in reason_lines(reasons_to_solve(store, earlier, plan, ledger), len(study.run_ids) - len(ledger.finished)):
        note(line)


def note_replacement_by_search(store: Store) -> None:
    """One search takes nothing from another, and most follow on from the last."""
    if (earlier := earlier_study(store)) and earlier.search is None:
        _note_unfinished(store, earlier, read_commits(store))


def _note_unfinished(store: Store, earlier: Study, commits: Iterable[Commit]) -> None:
    if ending(store, earlier.id) is None:
        done = f"{len(Ledger(earlier, commits).finished):,} of {counted(len(earlier.run_ids), 'run')} finished"
        workers = len({held["holder"] for held in live_notes(store, earlier.id)})
        busy = f" and {counted(workers, 'worker')} solving" if workers else ""
        note(f"This replaces the study {earlier.name}, which has {done}{busy}. Its finished runs are kept.")
