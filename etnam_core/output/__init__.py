"""A solve's result tables and text reports, and the helpers that lay out Arrow columns and lines of text."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from etnam_core.output.arrow import coded, column, from_rows, integers, numbers, one_row, pick, texts
    from etnam_core.output.layout import GridHeader, Lines, counted, grid, heading, number, paragraph, printable
    from etnam_core.output.limit_reports import RANGE_KINDS, range_names
    from etnam_core.output.model_reports import INPUT_REPORTS, input_reports
    from etnam_core.output.objective import Objective, Spending, difference, movement
    from etnam_core.output.overview_report import overview
    from etnam_core.output.recovery import REPORTED_TABLES, recovered_outcome
    from etnam_core.output.report_choice import REPORTS, reports
    from etnam_core.output.route_names import route_notes
    from etnam_core.output.schemas import SCHEMAS
    from etnam_core.output.subject import CAPACITIES, Subject, no_path_warnings
    from etnam_core.output.tables import ResultTables, summary
    from etnam_core.output.units import NO_UNITS, Units, figure, singular, units_of, with_unit
    from etnam_core.output.worth import UNKNOWN, Group, group_name, group_of, groups, side_price, together
else:
    __all__, __getattr__, __dir__ = door(__name__)
