"""Reads a study file and its model, expands the runs and checks them all."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from etnam_core.errors import InputError, Problem, suggestion
from etnam_core.input.read import read_unsettled
from etnam_core.model import (
    Findings,
    Model,
    apply_edits,
    digest,
    explaining,
    parse_edit,
    period_count,
    settled,
    version_of,
)
from etnam_core.words.figures import counted

from .check import Reach, check_runs
from .designs import check_declared_size, choose, draw, imbalance, with_combinations, without
from .factors import Dial, join_hazards, read_factor
from .file import IN_MEMORY, InMemory, noting, read_study_file, read_study_mapping
from .invest_section import before_factors, check_factors, check_projects, left_open, read_investment
from .keys import SAMPLED, StudyFile
from .projects import Investment, built
from .review import as_used, check_spelling, factors_without_effect, lasting_warnings, with_runs_from
from .sources import picking_nodes, reshaped, with_single_source
from .study import Factor, Study, run_ids
from .table_design import read_runs
from .variants import with_edits_version


@dataclass(frozen=True)
class StudyPlan:
    study: Study
    model: Model  # with all of `warnings`, so that the store keeps them for the report
    reaches: list[Reach]
    warnings: list[Problem]
    investment: Investment | None = None

    @property
    def default_store(self) -> str:
        """The name is the user's text, so it is kept from naming any other folder."""
        folder = re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]', "-", self.study.name).strip(". ")
        return str(Path("out", folder[:60] or "study"))


def plan_study(location: str | os.PathLike[str] | Mapping[str, Any], invest: bool = True) -> StudyPlan:
    """Raises InputError with every mistake that can be found. A folder stands for its study.toml.

    A mapping has a study file's keys, and its `model` may be a Model.
    Without `invest`, the [invest] section is not read.
    """
    problems: list[Problem] = []
    findings = Findings()
    if isinstance(location, Mapping):
        path = Path(IN_MEMORY)
        file, held = read_study_mapping(location, problems)
    elif not isinstance(location, str | os.PathLike):
        kind = type(location).__name__
        raise TypeError(f'a study is a path or a dict, such as {{"model": model, "factors": ...}}, and not a {kind}')
    else:
        path = Path(location)
        path = path / "study.toml" if path.is_dir() else path
        file, held = read_study_file(path, problems, findings), InMemory()
    check_declared_size(file, f"{path}, design")
    model, factors, dials = _read_parts(path, file, problems, held.model)
    factors = with_combinations(file, factors, f"{path}, design")
    warnings = findings.warnings + ([] if invest else left_open(file.invest, str(path)))
    if file.design in SAMPLED and file.samples:
        factors, chosen = draw(file.design, file.samples, file.seed or 0, factors, dials, f"{path}, design")
        if advice := imbalance(file.design, file.samples):
            warnings.append(Problem(f"{path}, samples", advice))
    elif file.design == "table" and held.runs is not None:
        factors, chosen, _ = read_runs(held.runs, factors, dials, warnings)
    elif file.design == "table":
        listing = _beside(path, "runs", file.runs or "")
        factors, chosen, source = read_runs(listing, factors, dials, warnings)
        model = with_runs_from(model, listing, source)
    else:
        chosen = list(choose(file.design, factors, f"{path}, design"))
    model = settled(model)
    chosen = without(chosen, file.exclude, factors, f"{path}, exclude")

    objective, values = file.objective or model.objective, digest(model)
    runs: dict[str, tuple[int, ...]] = {}
    for run_id, choices in zip(run_ids(values, objective, file.edits, factors, chosen, str(path)), chosen, strict=True):
        runs.setdefault(run_id, choices)
    if repeats := len(chosen) - len(runs):
        if weighted := next((factor.name for factor in factors if factor.is_weighted), None):
            repeated = "some runs have the same levels as another, and their weight would be lost"
            raise InputError.at(f"{path}, factors.{weighted}.weights", f"{repeated}; list each once, with the sum")
        warnings.append(Problem(str(path), f"left out {counted(repeats, 'run')} with the same levels as another"))
    name = file.name or (path.parent.resolve().name if path.stem == "study" else path.stem)
    study = Study(
        name=name,
        design=file.design,
        model=values,
        objective=objective,
        edits=file.edits,
        factors=factors,
        run_ids=list(runs),
        choices=list(runs.values()),
        settings=file.run.settings(bool(model.periods)),
        block_size=_block_size(model, len(runs)),
        model_version=version_of(model),
        title=" ".join(file.title.split()),
        question=" ".join(file.question.split()),
    )
    study = with_edits_version(model, study)
    named = {str(level.label) for factor in factors if factor.kind == "values" for level in factor.levels}
    investment, fullest = None, study
    with explaining(model.warnings):
        reaches, run_warnings = check_runs(study, model, str(path))
        if invest and file.invest is not None:
            base = before_factors(model, study, str(path))
            investment = read_investment(file.invest, str(path), base)
            if nodes := picking_nodes(file.invest.get("single_source", False), f"{path}, invest.single_source"):
                investment = with_single_source(investment, nodes, base, reshaped(model, study))
            check_factors(file, study, investment, str(path))
            # A limit of 0 that a project can raise is no slip.
            fullest = built(study, investment, [project.most for project in investment.projects])
            check_projects(model, study, investment, str(path))
        check_spelling(file, model, str(path), named, invest)
        warnings += join_hazards(study, str(path))
        warnings += factors_without_effect(fullest, model, str(path))
    warnings = [*model.warnings, *lasting_warnings(fullest, model), *warnings, *run_warnings]
    return StudyPlan(study, replace(model, warnings=tuple(warnings)), reaches, warnings, investment)


def _read_parts(
    path: Path, file: StudyFile, problems: list[Problem], given: Model | None
) -> tuple[Model, list[Factor], dict[str, Dial]]:
    model, edits, factors, dials = None, [], [], {}
    try:
        model = as_used(given or read_unsettled(_beside(path, "model", file.model)), file)
        unused = model.warnings
    except InputError as error:
        problems.extend(error.problems)
        unused = error.warnings
    for number, edit in enumerate(file.edits, 1):
        with noting(problems):
            edits.append(parse_edit(edit, f"{path}, edits {number}"))
    base = model
    if model is not None and edits:
        with suppress(InputError):  # the check of the runs reports it, unless a factor mends it
            base = apply_edits(model, edits)[0]
    for name, typed in file.factors.items():
        with noting(problems):
            factor, dial = read_factor(name, typed, f"{path}, factors.{name}", base, file.design)
            factors.append(factor)
            if dial is not None:
                dials[name] = dial
    if problems or model is None:
        with explaining(unused):
            raise InputError(problems)
    return model, factors, dials


def _beside(study_file: Path, key: str, name: str) -> Path:
    """The file or folder that a key of the study file names."""
    if not name.strip() or "\0" in name:
        raise InputError.at(f"{study_file}, {key}", "must name a file or folder")
    # A study written on Windows is run elsewhere too.
    for spelling in (name, name.replace("\\", "/")):
        if (path := study_file.parent / os.path.expanduser(spelling)).exists():  # noqa: PTH111 (Path's raises for ~$x)
            return path
    hint = suggestion(path.name, (other.name for other in path.parent.glob("*") if other != study_file))
    raise InputError.at(f"{study_file}, {key}", f"{path} does not exist{hint}")


def _block_size(model: Model, runs: int) -> int:
    """About half a second of warm solves, but enough blocks to keep many processes busy.

    A block costs several requests, so even slow runs share one where there are hundreds of blocks all the same.
    """
    effort = max(len(model.links) * len(model.demands) * period_count(model), 1)
    return max(1, min(3_000_000 // effort, runs // 32, 250), min(runs // 256, 32))
