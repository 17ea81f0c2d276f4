"""What a user states: the schema, frozen tables, their checks and edits, the digest and the archive.

It also holds what the other packages hand to each other: the row layout, a plan and its outcome.
"""

from etnam_core.model.archive import NewerModelError, digest, from_bytes, to_bytes, used_additions, version_of
from etnam_core.model.blanks import TRANSFER_NAME, question_blanks, without_fleet
from etnam_core.model.build import REQUIRED_TABLES, assemble, check_header
from etnam_core.model.cells import (
    PLAIN_NUMBER,
    SHEET_ERROR,
    STAND_IN,
    Coded,
    as_flag,
    as_number,
    as_text,
    column_key,
    different,
    draft_of,
    first_name,
    is_blank,
    label_key,
    typed_column,
)
from etnam_core.model.complete import link_ends, with_ids
from etnam_core.model.contents import BUDGET, SETTINGS, UNITS, change_of, given_rules, named_units, target_of
from etnam_core.model.differences import model_changes
from etnam_core.model.draft import MOST_WARNINGS_ALIKE, Draft, Findings, Measure, by_row, filled, stacked, text_array
from etnam_core.model.edit_syntax import Edit, parse_edit
from etnam_core.model.edits import apply_edits, column_cells, column_numbers, edited, matching_rows, row_keys
from etnam_core.model.followers import FOLLOWERS, Following
from etnam_core.model.geometry import BY_LENGTH, Geometry, Lines, piece_id
from etnam_core.model.index import Index, matches, rows_by_name
from etnam_core.model.layout import Incidence, Layout, layout_of, limit_sizes, row_sizes, shortfall_rates
from etnam_core.model.limits import AMOUNTS, BALANCES, KINDS, LIMITS, MINIMUMS, FixedAmount, OpeningStock, Places
from etnam_core.model.methods import starred_columns
from etnam_core.model.model import Model
from etnam_core.model.names import has_doubtful, misspelt
from etnam_core.model.needs import SHARES, Needs, Role
from etnam_core.model.objectives import OBJECTIVE_KINDS, OBJECTIVES, objective_kind
from etnam_core.model.other_words import is_like_period, meant_column, meant_table, remark_on
from etnam_core.model.packing import Packer, unpacked
from etnam_core.model.penalties import check_penalties, has_penalties
from etnam_core.model.period_names import MOST_PERIODS, PeriodNames, faults_in
from etnam_core.model.periods import SCHEDULED, offered, period_count, ranks, scheduled, span, spans, stock_loads
from etnam_core.model.plan import Outcome, Plan, Timing
from etnam_core.model.rates import productivity, unit_weights
from etnam_core.model.rescheduling import periods_of, with_values
from etnam_core.model.schema import CAPACITY_UNITS, GROUP, HELD_TABLES, INPUT_TABLES, KEYS, LANE, LANES, TABLES
from etnam_core.model.table import Column, Table, TableSchema, once_per_column
from etnam_core.model.time_rules import NEEDS_PERIODS
from etnam_core.model.unmatched import explain_no_match, names_brought, unknown_in_lists
from etnam_core.model.unused import (
    CALL,
    SHEET,
    TOML,
    Unused,
    Use,
    explaining,
    idle_columns,
    setting_line,
    settled,
    unused_columns,
    unused_in,
    unused_warnings,
    using,
    with_unused,
    without,
)
from etnam_core.model.validate import check_cells, check_choice, checked_units
from etnam_core.model.vertex import Sparse, Vertex
