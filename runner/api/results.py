"""Takes results out of a store: combined tables, a data set, one run's figures or basis, and two runs compared."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from etnam_core.convert.export import GIS_FORMATS, is_earlier_table, write_tables
from etnam_core.errors import InputError, Problem, raises_warnings
from etnam_core.files import check_replaceable
from etnam_core.model import Model
from etnam_core.notebook.progress import progress_line
from etnam_core.racat.warm.basis import is_basis, write_basis
from etnam_core.words.blocks import Blocks, Gap, Paragraph
from etnam_core.words.html import as_html, view, warning_list
from etnam_core.words.text import as_text
from etnam_core.words.units import Units, units_of

from ..report.differences import CAVEATS, Listing, totals, verdict
from ..results.combine import combine, snapshot
from ..results.compare import NEEDS, compare_runs, mismatches, side_of
from ..results.dataset import Published, publish_studies
from ..results.history import holding
from ..results.investment import choice_tables
from ..results.status import about
from ..results.stored_run import finished_entry, stored_solution
from ..results.targets import check_file, check_out
from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import Batch, Ledger, ReplacedError, ending, is_searching, load_model, load_study
from ..study import Level, Variants, find_run
from .arguments import WIDTH, Address, Run, Warn, checked_run
from .stores import Results, address_of, store_of

if TYPE_CHECKING:
    from etnam_core.output.solved_run import SolvedRun

_MOST_ROWS = 10
_EXACT = "Run the study with exact_prices = true under [run], which does what --exact-prices does for one solve."


@dataclass(frozen=True)
class Collected:
    ledger: Ledger
    folder: Path | None  # of the copies, if there are any
    files: int
    is_searching: bool


def collect(store: str, out: Path | None, format: str, warn: Warn) -> Collected:
    """Combine the runs finished so far into the store's results, and also write them to `out`."""
    opened = open_store(store)
    if out is None and format != "parquet":
        if opened.distant:
            raise InputError.at("", f"--format {format} needs --out DIR, since this store is not a folder")
        out = Path(opened.url, "results")
    if out is not None:
        study = load_study(opened)
        projects = choice_tables(study)
        model = load_model(opened, study) if format in GIS_FORMATS else None
        check_out(out, format, model, (*study.settings.tables, *projects, "effects", "runs"))
    if out is not None and not _is_results(opened, out) and not _should_combine(opened, warn):
        out.mkdir(parents=True, exist_ok=True)
        # Beside the copies, since the system's temporary folder may be small, or be memory.
        with TemporaryDirectory(prefix=".etnam-", dir=out) as scratch:
            ledger, files = snapshot(open_store(store, read_only=True), Path(scratch))
            count = len(_copy(opened, ledger, files, out, format, warn))
    else:
        ledger, count = _combine(opened, out, format, warn)
    return Collected(ledger, out, count, is_searching(ledger.study))


def _combine(store: Store, out: Path | None, format: str, warn: Warn) -> tuple[Ledger, int]:
    """The ledger, and the number of files written."""
    study, count = load_study(store), 0

    def copies(ledger: Ledger, files: dict[str, Path], scratch: Path) -> list[Path]:
        nonlocal count
        count = len(files)
        if out is None or ledger.study.id != study.id:
            return []
        # Copies in `results/` must get there as the tables do, or they could be those of a replaced study.
        is_inside = _is_results(store, out)
        written = _copy(store, ledger, files, scratch if is_inside else out, format, warn)
        count = len(written)
        if not is_inside:
            return []
        check_replaceable((out / file.name for file in written), is_earlier_table)
        return written

    ledger = combine(store, copies)
    if ledger.study.id != study.id:
        raise ReplacedError(store)
    return ledger, count


def _is_results(store: Store, out: Path) -> bool:
    return not store.distant and out.resolve() == Path(store.url, "results").resolve()


def _copy(store: Store, ledger: Ledger, files: dict[str, Path], out: Path, format: str, warn: Warn) -> list[Path]:
    if format not in GIS_FORMATS:
        return write_tables(files, out, format)
    from ..results.gis import check_mappable, stored_layers

    check_mappable(model := load_model(store, ledger.study), format)
    written, warnings = stored_layers(model, ledger.study, files, out, format)
    warn(warnings)
    return written


def _should_combine(store: Store, warn: Warn) -> bool:
    """Whether `results/` is behind, and this user may bring it up to date."""
    if ending(store, load_study(store).id) == "combined":
        return False
    try:
        store.check()
    except StoreAwayError:
        raise
    except StoreError as error:
        warn([f"the store's own results are left as they are: {error}"])
        return False
    return True


@raises_warnings
def publish(
    stores: Results | Iterable[Results], to: Address, *, keep: int | None = None, replace: bool = False
) -> Published:
    """Write the studies of these stores or results as one data set to a folder or a bucket. The stores are only read.

    The data set's other studies stay, unless `replace` is true. With `keep`, only that many copies remain, this one
    included.
    """
    listed = stores if isinstance(stores, Iterable) and not isinstance(stores, str) else [stores]
    with progress_line("Publishing"):
        return publish_studies([address_of(one) for one in listed], to, keep=keep, replace=replace)


class StoredRun:
    """One finished run of the study in a store, which is only read."""

    def __init__(self, store: str, typed: str) -> None:
        self._store = holding(store_of(store), typed)
        self.study = load_study(self._store)
        self.index = find_run(self.study, typed, store)
        ledger = Ledger.read(self._store, self.study)
        self._entry = finished_entry(ledger, self.index, store, "show")
        self._base = load_model(self._store, self.study)
        self.warnings = self._base.warnings
        self.row: dict[str, Any] = {**about(ledger, self.index), **self._entry.row}

    def model(self) -> Model:
        return Variants(self._base, self.study).model(self.index)

    def for_reports(self, model: Model, note: Callable[[str], None]) -> "SolvedRun":
        return stored_solution(self._store, self._entry, model, self.study.settings, note)


def save_basis(store: str, run: str, out: Path | None) -> tuple[str, Path]:
    """The run's id, and the file, which is RUN_ID.basis by default."""
    opened = open_store(store)
    ledger = Ledger.read(opened, load_study(opened))
    run_id = ledger.study.run_ids[find_run(ledger.study, run, store)]
    entry = ledger.finished.get(run_id) or ledger.paused.get(run_id)
    basis = Batch(opened, entry.commit.batch).basis(entry.place) if entry else None
    if basis is None:
        raise InputError.at(store, f"run {run_id} has no basis, since it is {ledger.status(run_id)}")
    out = out or Path(f"{run_id}.basis")
    check_file("--out", out, is_basis)
    write_basis(out, basis)
    return run_id, out


class CompareResult(Mapping[str, Any]):
    """It has the keys of `etnam compare --json`, and `str` gives that command's text."""

    def __init__(self, found: Mapping[str, Any], units: Units, doubts: Iterable[str] = ()) -> None:
        self._found, self._units = found, units
        runs = found["before"], found["after"]
        caveats = [f"run {run['run_id']} {CAVEATS[run['status']]}" for run in runs if run["status"] in CAVEATS]
        if lacking := ", ".join(dict.fromkeys(table for part, table in NEEDS.items() if found[part] is None)):
            caveats.append(f"the study did not keep {lacking}; to compare those, add them to [run] tables and run it")
        self.warnings = tuple(Problem("", caveat) for caveat in (*caveats, *doubts))

    def __getitem__(self, key: str) -> Any:
        return self._found[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return "\n".join([*(f"warning: {one}" for one in self.warnings), *as_text(comparison(self), WIDTH)])

    def _repr_html_(self) -> str:
        return view(warning_list(self.warnings), as_html(comparison(self)))


@raises_warnings
def compare(
    results: Results, first: Run | None = None, second: Run | None = None, *, other: Results | None = None
) -> CompareResult:
    """What changes from the first run to the second, which is in `other` if that is given.

    Each is a run id, the start of one, or its levels. A study of one run needs none.
    """
    if other is None and (first is None or second is None):
        raise InputError.at("", "give two runs, or the results to compare with as other=")
    typed = (None if run is None else checked_run(name, run) for name, run in (("first", first), ("second", second)))
    stores = map(store_of, (results, results if other is None else other))
    before, after = map(side_of, stores, typed)
    periods = tuple(dict.fromkeys((*after.model.periods, *before.model.periods)))
    units = replace(units_of(after.model, after.study.targets), periods=periods)
    if before.model.currency != after.model.currency:
        units = replace(units, money="")
    return CompareResult(compare_runs(before, after), units, mismatches(before, after))


def comparison(found: CompareResult, every_row: bool = False, for_the_rest: str = "") -> Blocks:
    yield from _runs(found, found._units)
    yield from Listing(found._units, None if every_row else _MOST_ROWS, for_the_rest, _EXACT).parts(found)


def _runs(found: Mapping[str, Any], units: Units) -> Blocks:
    one, other = found["before"], found["after"]
    levels = [f"{row['factor']} from {Level(row['before'])} to {Level(row['after'])}" for row in found["levels"]]
    yield Paragraph(f"From run {one['run_id']} ({one['status']}) to run {other['run_id']} ({other['status']})")
    same = "nothing, as they are the same run" if one["run_id"] == other["run_id"] else "the study"
    yield Paragraph("; ".join([*levels, *found["changes"]]) or same, "Changed: ")
    if one["status"] == other["status"] == "optimal" and one["objective"] == other["objective"]:
        yield Paragraph(verdict(one, other, units))
        if one["project_cost"] != other["project_cost"]:
            spent = (units.amount(run["cost"] + run["project_cost"], units.money) for run in (one, other))
            yield Paragraph("With the cost of the projects, money spent goes from {} to {}.".format(*spent))
    yield Gap()
    yield from totals(one, other, units)
