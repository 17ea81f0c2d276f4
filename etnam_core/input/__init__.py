"""Files in, a valid model out: a reader for each format, and a review of what is valid but probably a slip."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from etnam_core.input.columns import number_columns
    from etnam_core.input.files import files_in, layers_of, parts_of, read_grid, suffix_of
    from etnam_core.input.folder import files_of
    from etnam_core.input.frame_settings import settings_metadata
    from etnam_core.input.frame_shapes import GEOMETRY
    from etnam_core.input.frames import columns_of, frame_grid
    from etnam_core.input.gis_crs import LONGITUDE_LATITUDE, extent, is_geographic, transformed
    from etnam_core.input.gis_outline import Outline, read_outline
    from etnam_core.input.gmns import gmns_files, read_gmns
    from etnam_core.input.grid import Grid
    from etnam_core.input.in_memory import read_tables
    from etnam_core.input.limits import check_count
    from etnam_core.input.read import read_model, read_unsettled
    from etnam_core.input.review import pathless_demands, review_objective, review_pairs
    from etnam_core.input.review import review as review_model
    from etnam_core.input.settings import FORMAT
    from etnam_core.input.split_numbers import may_be_split
    from etnam_core.input.strays import HELP_HEADER
    from etnam_core.input.text import parse_toml, read_toml, toml_hint
else:
    __all__, __getattr__, __dir__ = door(__name__)
