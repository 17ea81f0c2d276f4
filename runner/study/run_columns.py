"""The columns that every `runs` table has, whose names no factor may take."""

import pyarrow as pa

from etnam_core.output.schemas import SCHEMAS

_SUMMARY = SCHEMAS["runs"]
RUN_RESULT = pa.schema(
    [
        *(field for field in _SUMMARY if field.name != "message"),
        ("attempts", pa.int64()),
        ("resumed_from", pa.int64()),
        _SUMMARY.field("message"),
        ("project_cost", pa.float64()),
        ("total_cost", pa.float64()),
        ("etnam_version", pa.string()),
    ]
)
OWN_COLUMNS = ("run_id", "study", *RUN_RESULT.names)
