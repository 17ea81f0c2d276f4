from etnam_core.input.tables.folder import read_folder  # noqa: F401  moved
from etnam_core.input.tables.folder import read_workbook  # noqa: F401  moved
from etnam_core.input.tables.model import model_of_grids  # noqa: F401  moved
from etnam_core.input.tables.folder import files_of  # noqa: F401  moved
