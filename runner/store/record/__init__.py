"""What a store holds, by kind of object. docs/store.md describes the format."""

from .bases import Checkpoints, load_start, offer_start, replace_start, settled_starts, start_id
from .batches import Answer, Batch, DamagedBatchError, pack, stored_schema
from .commits import BlockCommits, Commit, CommitFeed, charge, commits_for, failed_attempts, read_commits, void
from .copying import copy_store
from .endings import (
    CancelledError,
    DeletedError,
    End,
    GuardedStore,
    abandon_search,
    cancel,
    ending,
    raise_if_over,
    reopen,
)
from .leases import COMBINE, Lease, block_name, drop_lapsed, held, lease_seconds, live_notes, release_if_dead
from .ledger import STATES, Entry, Ledger, read_tables
from .models import is_outdated, load_model, why_outdated
from .parts import Joiner, encode_part
from .pruning import find_surplus, prune
from .results import Drafts, drafting, own_results, record_with, result_key
from .searches import (
    asked_study,
    close_round,
    drop_round,
    has_searcher,
    is_round,
    is_searching,
    is_unfinished_search,
    load_search,
    open_round,
    rounds_of,
    save_search,
    scenario_start_id,
    search_key,
    searching,
)
from .studies import (
    ENDING,
    FORMAT,
    MARKER,
    ReplacedError,
    StoreAt,
    as_stored,
    changed_origin,
    current_id,
    earlier_study,
    is_store,
    load_study,
    make_current,
    make_store,
    pointer,
    save_origin,
)
