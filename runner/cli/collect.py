"""`etnam collect`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import click

from etnam_core.convert.export import GIS_FORMATS, is_earlier_table, write_tables
from etnam_core.files import check_replaceable
from etnam_core.output.layout import counted

from ..results.combine import combine, snapshot
from ..results.investment import findings_of
from ..results.targets import check_out
from ..store import Store, StoreAwayError, StoreError, open_store
from ..store.record import Ledger, ReplacedError, ending, is_searching, load_model, load_study
from ._options import Choices, map_format_option, store_argument
from ._printing import note, say, say_counts, warn


@click.command("collect")
@store_argument
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), metavar="DIR", help="Also write them here.")
@map_format_option
def command(store: str, out: Path | None, format_: str | None) -> None:
    """Combine the runs finished so far into STORE/results. The others are listed as pending."""
    choices = Choices()
    choices.format(format_, for_gis=True)
    choices.settle()
    format = format_ or "parquet"
    opened = open_store(store)
    if out is None and format != "parquet":
        if opened.distant:
            raise click.UsageError(f"--format {format} needs --out DIR, since this store is not a folder")
        out = Path(opened.url, "results")
    if out is not None:
        study = load_study(opened)
        projects = ["projects"] if findings_of(study) else []
        check_out(out, format, (*study.settings.tables, *projects, "effects", "runs"))
    if out is not None and not _is_results(opened, out) and not _should_combine(opened):
        out.mkdir(parents=True, exist_ok=True)
        # Beside the copies, since the system's temporary folder may be small, or be memory.
        with TemporaryDirectory(prefix=".etnam-", dir=out) as scratch:
            ledger, files = snapshot(open_store(store, read_only=True), Path(scratch))
            count = len(_copy(opened, ledger, files, out, format))
    else:
        ledger, count = _combine(opened, out, format)
    counts = ledger.counts()
    say_counts(ledger.study.name, counts)
    written = counted(count, "layer" if format in GIS_FORMATS else "table")
    say(f"Results: {out or store.rstrip('/') + '/results'} ({written})")
    if is_searching(ledger.study):
        note("warning: the search for projects has not ended, so these are the runs with nothing built")
    if counts[ledger.unfinished]:
        note(f"warning: the results lack {counted(counts[ledger.unfinished], 'unfinished run')}")
        for reason in ledger.reasons():
            note(f"  {reason}")


def _combine(store: Store, out: Path | None, format: str) -> tuple[Ledger, int]:
    """The ledger, and the number of files written."""
    study, count = load_study(store), 0

    def copies(ledger: Ledger, files: dict[str, Path], scratch: Path) -> list[Path]:
        nonlocal count
        count = len(files)
        if out is None or ledger.study.id != study.id:
            return []
        # Copies in `results/` must get there as the tables do, or they could be those of a replaced study.
        is_inside = _is_results(store, out)
        written = _copy(store, ledger, files, scratch if is_inside else out, format)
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


def _copy(store: Store, ledger: Ledger, files: dict[str, Path], out: Path, format: str) -> list[Path]:
    if format not in GIS_FORMATS:
        return write_tables(files, out, format)
    from ..results.gis import check_mappable, stored_layers

    check_mappable(model := load_model(store, ledger.study), format)
    written, warnings = stored_layers(model, ledger.study, files, out, format)
    warn(warnings)
    return written


def _should_combine(store: Store) -> bool:
    """Whether `results/` is behind, and this user may bring it up to date."""
    if ending(store, load_study(store).id) == "combined":
        return False
    try:
        store.check()
    except StoreAwayError:
        raise
    except StoreError as error:
        note(f"warning: the store's own results are left as they are: {error}")
        return False
    return True
