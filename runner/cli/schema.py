"""`etnam schema`."""

import json
from pathlib import Path

import click

from etnam_core.files import write_file

from ..results.targets import check_folder
from ..study import study_schema
from ._printing import note, show


@click.command("schema")
@click.option("--out", type=click.Path(path_type=Path), metavar="F.json", help="Write it here, and not to stdout.")
def command(out: Path | None) -> None:
    """Print the JSON Schema of study files, by which an editor completes and checks their keys.

    Save it as study.schema.json, and begin the study file with the line: #:schema ./study.schema.json
    """
    text = json.dumps(study_schema(), indent=2)
    if out is None:
        show([text])
        return
    check_folder("--out", out.parent)
    write_file(out, f"{text}\n".encode())
    note(f"wrote {out}")
