"""From a study file to a checked list of runs with their ids, and from a run to its model. It knows no store."""

from .changes import study_changes
from .check import Reach
from .file import IN_MEMORY, plain_values
from .invest_section import ALL_OPEN
from .keys import study_schema
from .plan import StudyPlan, plan_study
from .projects import Investment, LimitName, Project, Rule, built, in_period, slopes
from .review import check_edit_spelling
from .run_choice import find_run, run_levels
from .run_columns import result_names
from .study import EditFields, Factor, Level, Settings, Study, short_hash
from .variants import Variants, has_followers, same_column, with_edits_version
