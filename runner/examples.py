"""The example studies that ship with the package."""

import io
import tomllib
from pathlib import Path

from etnam_core.errors import InputError, suggestion


def examples() -> dict[str, Path]:
    # A wheel carries them inside this package, and a checkout beside it.
    package = Path(__file__).parent
    home = package / "example_studies"
    home = home if home.is_dir() else package.parent / "studies"
    return {study.parent.name: study.parent for study in sorted(home.glob("*/study.toml"))}


def copy_example(name: str, folder: Path, as_workbook: bool = False) -> None:
    """Refuses, before copying anything, to replace a file that differs from the example's."""
    known = examples()
    if name not in known:
        hint = suggestion(name, known) or f"; choose from {', '.join(known)}"
        raise InputError.at("--example", f"there is no example {name!r}{hint}")
    if folder.exists() and not folder.is_dir():
        raise InputError.at(str(folder), "this is a file; give a folder")
    files = (path.relative_to(known[name]) for path in sorted(known[name].rglob("*")) if path.is_file())
    contents = {file: (known[name] / file).read_bytes() for file in files if file.parts[0] != "out"}
    if as_workbook:
        contents = _with_workbook(known[name], contents)
    for file, content in contents.items():
        target = folder / file
        if (target.is_symlink() or target.exists()) and not (target.is_file() and target.read_bytes() == content):
            raise InputError.at(str(target), "already exists and would be overwritten; choose another folder")
    for file, content in contents.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        if not (folder / file).exists():
            (folder / file).write_bytes(content)


def _with_workbook(example: Path, contents: dict[Path, bytes]) -> dict[Path, bytes]:
    """The example's files with model.xlsx in place of its model."""
    from etnam_core import read_model
    from etnam_core.convert.workbook import write_workbook

    model = tomllib.loads(contents[Path("study.toml")].decode())["model"]
    book = io.BytesIO()
    write_workbook(read_model(example / model), book)
    named = f'model = "{model}"'.encode()
    return {Path("model.xlsx"): book.getvalue()} | {
        file: content.replace(named, b'model = "model.xlsx"')
        for file, content in contents.items()
        if file.parts[0] != model
    }
