"""From a study file to a checked list of runs with their ids, and from a run to its model. It knows no store."""

from typing import TYPE_CHECKING

from etnam_core.doors import door

if TYPE_CHECKING:
    from runner.study.changes import study_changes
    from runner.study.check import Reach
    from runner.study.json_schema import study_schema
    from runner.study.mapping import IN_MEMORY, plain_values
    from runner.study.plan import Plan, plan_study
    from runner.study.projects import Investment, LimitName, Project, Rule, built, slopes
    from runner.study.run_choice import find_run, run_levels
    from runner.study.run_columns import RUN_RESULT
    from runner.study.spelling import check_edit_spelling
    from runner.study.study import EditFields, Factor, Level, Settings, Study, short_hash
    from runner.study.variants import Variants, has_followers, same_column, with_edits_version
else:
    __all__, __getattr__, __dir__ = door(__name__)
