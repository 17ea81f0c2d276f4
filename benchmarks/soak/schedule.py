"""Spreads the faults over the studies, slowing their solves so that they last for all of them."""

import random
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Event

import click

from benchmarks.soak.faults import WORKERS, Machines, Tasks, Users
from deploy.servers import wait_for
from runner.store import StoreAwayError, open_store
from runner.store.record import CommitFeed
from tests.support.fleet import Fleet

Group = Machines | Tasks | Users
_LEAD = 0.1  # how far a group may get ahead of the runs, as a share of the whole
_SPAN = 0.8  # the share of the runs that the faults are spread over


def draw(groups: Sequence[Group], faults: int, seed: int) -> dict[Group, list[str]]:
    """Each kind once, and then by its share. The seed fixes each group's order, but not what a fault interrupts."""
    shares = {(group, kind): share for group in groups for kind, share in group.SHARES.items()}
    chance = random.Random(seed)
    drawn = [*shares, *chance.choices(list(shares), list(shares.values()), k=faults - len(shares))]
    chance.shuffle(drawn)
    return {group: [kind for owner, kind in drawn if owner is group] for group in groups}


def inject(fleet: Fleet, stores: Iterable[str], runs: int, plan: dict[Group, list[str]]) -> dict[str, float]:
    """Return the seconds that each kind of fault took. The last fault is always for a worker that combines."""
    feeds, over, began = [CommitFeed(open_store(url)) for url in stores], Event(), time.monotonic()
    reached = dict.fromkeys(plan, 0.0)
    seconds: dict[str, float] = defaultdict(float)
    done = 0

    def strike(group: Group) -> None:
        for number, kind in enumerate(plan[group], 1):
            due = (reached[group] - _LEAD) * _SPAN * runs
            wait_for(lambda: done >= due or over.is_set(), "the studies to go on", 300)  # noqa: B023
            if over.is_set():
                return
            start = time.monotonic()
            click.echo(f"{start - began:.0f} s, after {done} runs: {kind}", err=True)
            getattr(group, kind)()
            seconds[kind] += time.monotonic() - start
            reached[group] = number / len(plan[group])

    with ThreadPoolExecutor(len(plan)) as threads:
        striking = {threads.submit(strike, group) for group in plan}
        try:
            while striking:
                ended, striking = wait(striking, 1, FIRST_EXCEPTION)
                for future in ended:
                    future.result()
                for feed in feeds:
                    with suppress(StoreAwayError):
                        done += sum(len(commit.rows) for commit in feed.news())
                ahead = done / runs - _SPAN * min(reached.values())
                fleet.set("pace", 0.02 if ahead < 0 else 0.3 if ahead < 0.03 else 3)
        finally:
            over.set()
    fleet.top_up(WORKERS)
    fleet.set("combine")
    fleet.lift("pace")
    fleet.owner(fleet.await_event("held", "combine")).kill()
    fleet.lift("combine")
    return seconds
