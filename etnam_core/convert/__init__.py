"""Writes a model as a folder, a workbook, a card deck, LP or MPS, and writes sheets in which text stays text."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from etnam_core.convert.arrow import arrow_tables, wkb_array
    from etnam_core.convert.geojson import across_180, geojson_text
    from etnam_core.convert.program import OBJECTIVE, Program
    from etnam_core.convert.sheets import SHEET_ROWS, add_sheet, new_workbook, write_rows
    from etnam_core.convert.target import kind_of, save_model, write_model
    from etnam_core.convert.workbook import write_workbook
else:
    __all__, __getattr__, __dir__ = door(__name__)
