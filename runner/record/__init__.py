"""What a store holds, one module for each kind of object. docs/store.md describes the format."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from runner.record.attempts import charge, spoilt
    from runner.record.batches import Answer, Batch, DamagedBatchError, pack, stored_schema
    from runner.record.checkpoints import Checkpoints
    from runner.record.commits import BlockCommits, Commit, CommitFeed, commits_for, read_commits, void
    from runner.record.copying import copy_store
    from runner.record.drafts import Drafts, drafting
    from runner.record.endings import CancelledError, End, cancel, ending, raise_if_over, reopen
    from runner.record.guarded import DeletedError, GuardedStore
    from runner.record.leases import (
        COMBINE,
        Lease,
        block_name,
        drop_lapsed,
        held,
        lease_seconds,
        live_notes,
        release_if_dead,
    )
    from runner.record.ledger import STATES, Entry, Ledger
    from runner.record.models import load_model
    from runner.record.needs import find_surplus
    from runner.record.origin import changed_origin, save_origin
    from runner.record.outdated import is_outdated, why_outdated
    from runner.record.overlap import begin, together
    from runner.record.parts import Joiner, encode_part
    from runner.record.pruning import prune
    from runner.record.results import own_results, record_with, result_key
    from runner.record.rounds import close_round, drop_round, is_round, open_round, rounds_of
    from runner.record.runs import read_tables
    from runner.record.searches import (
        asked_study,
        has_searcher,
        is_searching,
        is_unfinished_search,
        load_search,
        save_search,
        scenario_start_id,
        search_key,
        searching,
    )
    from runner.record.starts import load_start, offer_start, replace_start, settled_starts, start_id
    from runner.record.studies import (
        ENDING,
        FORMAT,
        MARKER,
        ReplacedError,
        StoreAt,
        as_stored,
        claim,
        current_id,
        earlier_study,
        is_store,
        load_study,
        pointer,
        publish,
    )
else:
    __all__, __getattr__, __dir__ = door(__name__)
