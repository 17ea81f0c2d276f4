"""The example studies that ship with the package."""

import io
import tomllib
from pathlib import Path

from etnam_core.errors import InputError, suggestion
from etnam_core.files import write_file


def examples() -> dict[str, Path]:
    # A wheel carries them inside this package, and a checkout beside it.
    package = Path(__file__).parents[1]
    home = package / "example_studies"
    home = home if home.is_dir() else package.parent / "studies"
    return {study.parent.name: study.parent for study in sorted(home.glob("*/study.toml"))}


def command_for(name: str) -> str:
    """The command that answers the example's question."""
    return "invest" if "invest" in tomllib.loads((examples()[name] / "study.toml").read_text("utf-8")) else "run"


def copy_example(name: str, folder: Path, as_workbook: bool = False) -> None:
    """Refuses, before copying anything, to replace a file that differs from the example's."""
    known = examples()
    if name not in known:
        hint = suggestion(name, known) or f"; choose from {', '.join(known)}"
        raise InputError.at("--example", f"there is no example {name!r}{hint}")
    if folder.exists() and not folder.is_dir():
        raise InputError.at(str(folder), "this is a file; give a folder")
    contents = _files(known[name])
    if as_workbook and Path("model.xlsx") not in contents:
        contents = _with_workbook(known[name], contents)
    for file, content in contents.items():
        target = folder / file
        if (target.is_symlink() or target.exists()) and not (target.is_file() and target.read_bytes() == content):
            raise InputError.at(str(target), "already exists and would be overwritten; choose another folder")
    for file, content in contents.items():
        if not (folder / file).exists():
            write_file(folder / file, content, recorded=False)


def _with_workbook(example: Path, contents: dict[Path, bytes]) -> dict[Path, bytes]:
    """The example's files with model.xlsx in place of its model."""
    from etnam_core.convert.workbook import write_workbook
    from etnam_core.input.read import read_unsettled  # a column may be of use only to the study

    model = _model_of(contents[Path("study.toml")])
    book = io.BytesIO()
    write_workbook(read_unsettled(example / _model_of((example / "study.toml").read_bytes())), book)
    named = f'model = "{model}"'.encode()
    return {Path("model.xlsx"): book.getvalue()} | {
        file: content.replace(named, b'model = "model.xlsx"')
        for file, content in contents.items()
        if file.parts[0] != model
    }


def _files(example: Path) -> dict[Path, bytes]:
    """An example that shares another's model gets a copy of its own."""
    files = _contents(example)
    study = files[Path("study.toml")]
    if (model := _model_of(study)).startswith("../"):
        shared = example / model
        files |= {shared.name / file: content for file, content in _contents(shared).items()}
        files[Path("study.toml")] = study.replace(f'"{model}"'.encode(), f'"{shared.name}"'.encode())
    return files


def _model_of(study: bytes) -> str:
    return str(tomllib.loads(study.decode())["model"])


def _contents(folder: Path) -> dict[Path, bytes]:
    files = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return {file: (folder / file).read_bytes() for file in files if file.parts[0] != "out"}
