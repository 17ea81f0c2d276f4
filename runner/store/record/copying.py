"""Copies what one store holds into another, which may hold some of it already."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from etnam_core.errors import InputError

from ...study import Study
from .. import Store
from .commits import COMMITS
from .leases import housekeeping
from .models import load_model
from .searches import copy_searches
from .studies import ORIGIN, as_stored, load_study, make_current, make_store

_AT_ONCE = 4


def copy_store(source: Store, target: Store) -> Study:
    """Make the source's study the target's too. The source may be in use, and a copy that was cut short can go on."""
    if source.url == target.url:
        raise InputError.at(target.url, "this is the store to copy from; name another")
    study = load_study(source)
    model = load_model(source, study)
    study = max(study, as_stored(target, study), key=lambda each: each.retries)
    make_store(target)
    # Before the study is made current, or pruning would take these for studies that are being submitted.
    _copy_missing(source, target, ("models", "studies"))
    make_current(target, study, model)
    if origin := source.get(ORIGIN):
        target.put(ORIGIN, origin)
    # Listed first and written last, so that no commit arrives without its batch.
    blocks: defaultdict[str, list[int]] = defaultdict(list)
    for key in source.keys(COMMITS):
        block, _, number = key.rpartition("-")
        if number.isdigit():
            blocks[block].append(int(number))

    def merge(block: str) -> None:
        commits = [source.get(f"{block}-{number}") for number in sorted(blocks[block])]
        _append(target, block, [data for data in commits if data])

    # Pruning would take the batches for waste until their commits arrive.
    with housekeeping(target), ThreadPoolExecutor(_AT_ONCE) as threads:
        # Leases and a cancellation are about the processes at the source, and stay there.
        _copy_missing(source, target, ("starts", "attempts", "checkpoints", "batches"))
        copy_searches(source, target)
        list(threads.map(merge, blocks))
    return study


def _copy_missing(source: Store, target: Store, kinds: Sequence[str]) -> None:
    def copy(key: str) -> None:
        if (data := source.get(key)) is not None:
            target.put(key, data)

    with ThreadPoolExecutor(_AT_ONCE) as threads:
        for kind in kinds:
            folder = f"record/{kind}/"
            list(threads.map(copy, set(source.keys(folder)) - set(target.keys(folder))))


def _append(target: Store, block: str, commits: Sequence[bytes]) -> None:
    """Both stores may have worked on the block, so a commit takes the first number that is free."""
    waiting = list(commits)
    for number in count():
        if not waiting:
            return
        key = f"{block}-{number}"
        there = waiting[0] if target.create(key, waiting[0]) else target.get(key)
        if there in waiting:
            waiting.remove(there)
