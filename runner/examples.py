"""The example studies that ship with the package."""

import shutil
from pathlib import Path

from etnam_core.errors import InputError, suggestion


def examples() -> dict[str, Path]:
    # A wheel carries them inside this package, and a checkout beside it.
    package = Path(__file__).parent
    home = package / "example_studies"
    home = home if home.is_dir() else package.parent / "studies"
    return {study.parent.name: study.parent for study in sorted(home.glob("*/study.toml"))}


def copy_example(name: str, folder: Path) -> None:
    """Refuses, before copying anything, to replace a file that differs from the example's."""
    known = examples()
    if name not in known:
        hint = suggestion(name, known) or f"; choose from {', '.join(known)}"
        raise InputError.at("--example", f"there is no example {name!r}{hint}")
    if folder.exists() and not folder.is_dir():
        raise InputError.at(str(folder), "this is a file; give a folder")
    files = (path.relative_to(known[name]) for path in sorted(known[name].rglob("*")) if path.is_file())
    copies = {folder / file: known[name] / file for file in files if file.parts[0] != "out"}
    for target, source in copies.items():
        if (target.is_symlink() or target.exists()) and not (
            target.is_file() and target.read_bytes() == source.read_bytes()
        ):
            raise InputError.at(str(target), "already exists and would be overwritten; choose another folder")
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            shutil.copyfile(source, target)  # without the permissions of a read-only install
