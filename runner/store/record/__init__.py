"""What a store holds, one module for each kind of object. docs/store.md describes the format."""

from .attempts import charge, spoilt
from .batches import Answer, Batch, DamagedBatchError, pack, stored_schema
from .checkpoints import Checkpoints
from .commits import BlockCommits, Commit, CommitFeed, commits_for, read_commits, void
from .copying import copy_store
from .drafts import Drafts, drafting
from .endings import CancelledError, End, cancel, ending, raise_if_over, reopen
from .guarded import DeletedError, GuardedStore
from .leases import COMBINE, Lease, block_name, drop_lapsed, held, lease_seconds, live_notes, release_if_dead
from .ledger import STATES, Entry, Ledger
from .models import load_model
from .needs import find_surplus
from .origin import changed_origin, save_origin
from .outdated import is_outdated, why_outdated
from .overlap import begin, together
from .parts import Joiner, encode_part
from .pruning import prune
from .results import own_results, record_with, result_key
from .rounds import close_round, drop_round, is_round, open_round, rounds_of
from .runs import read_tables
from .searches import (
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
from .starts import load_start, offer_start, replace_start, settled_starts, start_id
from .studies import (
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
