"""A model's warnings as they hold for one study: its edits may use a label, and its factors may mend a slip."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from etnam_core.checks.review import review as review_model
from etnam_core.checks.review import review_objective
from etnam_core.errors import InputError, Problem
from etnam_core.model import Model, Unused, Use, column_key, using, without

from .file import StudyFile
from .study import Study
from .variants import Variants

_NAMING_COLUMNS = ("from", "add", "outlay", "cost", "most")


def as_used(model: Model, file: StudyFile) -> Model:
    """The model with no warning about the columns that the study's edits, factors and projects use."""
    projects = file.invest.get("projects") if isinstance(file.invest, dict) else None
    parts = (*file.edits, *file.factors.values(), *(projects.values() if isinstance(projects, dict) else ()))
    return using(model, {use for typed in parts for use in _uses(typed)})


def _uses(typed: Any) -> Iterator[Use]:
    """Of an edit, a factor, a project or a list of edits, as typed. Their mistakes are reported elsewhere."""
    if isinstance(typed, list):
        for edit in typed:
            yield from _uses(edit)
    elif isinstance(typed, Mapping) and isinstance(typed.get("cases"), Mapping):
        yield from _uses(list(typed["cases"].values()))
    elif isinstance(typed, Mapping):
        table, _, changed = str(typed.get("change") or typed.get("remove") or typed.get("append")).partition(".")
        names = [changed, *(str(typed.get(key, "")).removeprefix(f"{table}.") for key in _NAMING_COLUMNS)]
        for cells in [typed.get("where"), *(typed["rows"] if isinstance(typed.get("rows"), list) else ())]:
            names += list(cells) if isinstance(cells, Mapping) else []
        yield from ((table, column_key(name)) for name in names)


def with_runs_from(model: Model, path: Path, source: str) -> Model:
    """The model with no warning about the file or sheet that lists the runs. `source` is their place in `path`."""

    def lists_runs(item: Unused) -> bool:
        fits = item.kind == "file" or (item.kind == "sheet" and source.endswith(f", sheet {item.name}"))
        return fits and Path(item.source).resolve() == path.resolve()

    return without(model, lists_runs)


def slips(study: Study, model: Model) -> list[Problem]:
    """Those of the model as it was read, but for any that the study mends in its first run and in its last."""
    variants = Variants(model, study)
    listed = [str(level.label) for factor in study.factors if factor.kind == "objective" for level in factor.levels]
    ends = {objective: runs for objective in listed or [study.objective] if (runs := _ends(study, objective))}
    found: list[Problem] = []
    for at, (objective, runs) in enumerate(ends.items()):
        check = review_objective if at else review_model
        with suppress(InputError):  # the check of the runs reports it
            doubts = check(_under(model, objective) or variants.model(runs[0]))
            lasting: set[str] = set()
            for run in runs:
                if not lasting.issuperset(doubt.place for doubt in doubts):
                    lasting.update(doubt.place for doubt in check(variants.model(run)))
            found += [doubt for doubt in doubts if doubt.place in lasting]
    return list(dict.fromkeys(found))


def _under(model: Model, objective: str) -> Model | None:
    """None when it takes the study's edits to make the model valid under this objective."""
    with suppress(InputError):
        return model if objective == model.objective else model.edit(objective=objective)
    return None


def _ends(study: Study, objective: str) -> list[int]:
    """The first and the last run with this objective."""
    runs = range(len(study.run_ids))
    ends = (next((run for run in order if study.objective_of(run) == objective), None) for order in (runs, runs[::-1]))
    return [run for run in dict.fromkeys(ends) if run is not None]
