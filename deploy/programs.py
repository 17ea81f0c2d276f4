"""Finds the servers' programs on the PATH, else fetches them from conda-forge or npm: python -m deploy.programs

With --all, those that only the tests need as well.
"""

import asyncio
import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

FOLDER = Path(__file__).parents[1] / ".servers"
_AZURITE = "azurite@3.35.0"  # later ones may need Node.js 22


class MissingProgram(RuntimeError):
    pass


def redis_server() -> Path:
    return _find("valkey-server", "valkey-server", "redis-server")


def weed() -> Path:
    return _find("seaweedfs", "weed")


def node() -> Path:
    return _find("nodejs", "node")


def azurite() -> Path:
    """The script of Azure's emulator, for `node`. One on the PATH may be too old to switch its telemetry off."""
    return _fetched(_AZURITE, "npm", "Azurite is needed", _install) / "node_modules/azurite/dist/src/blob/main.js"


def _find(package: str, *names: str) -> Path:
    for name in names:
        if found := shutil.which(name):
            return Path(found).absolute()
    need = f"{' or '.join(names)} is not on the PATH"
    return _fetched(package, "conda-forge", need, lambda *what: asyncio.run(_fetch(*what))) / "bin" / names[0]


def _fetched(package: str, source: str, need: str, fetch: Callable[[str, Path], None]) -> Path:
    prefix = FOLDER / package
    whole = prefix / ".fetched"
    if not whole.exists():
        FOLDER.mkdir(exist_ok=True)
        with (FOLDER / f"{package}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # several test processes may ask at once
            if not whole.exists():
                print(f"Fetching {package} from {source} into {prefix}", file=sys.stderr)
                shutil.rmtree(prefix, ignore_errors=True)
                try:
                    fetch(package, prefix)
                except Exception as error:  # rattler's errors have no common class
                    raise MissingProgram(
                        f"{need}, and {package} could not be fetched from {source}: {error}\n"
                        "Install it, or try again when the network is back."
                    ) from None
                whole.touch()
    return prefix


def _install(package: str, prefix: Path) -> None:
    npm = _find("nodejs", "npm")
    options = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier"]
    path = f"{npm.parent}{os.pathsep}{os.environ['PATH']}"  # npm looks for node there
    command = [str(npm), "install", f"--prefix={prefix}", "--loglevel=error", *options, package]
    subprocess.run(command, env={**os.environ, "PATH": path}, stdout=sys.stderr, check=True)


async def _fetch(package: str, prefix: Path) -> None:
    from rattler import Gateway, VirtualPackage, install, solve

    with tempfile.TemporaryDirectory(dir=FOLDER) as downloads:
        records = await solve(
            ["conda-forge"],
            [package],
            gateway=Gateway(cache_dir=Path(downloads, "index")),
            virtual_packages=VirtualPackage.detect(),
            channel_relations="disabled",  # or the channel could bring in others
        )
        await install(records, prefix, cache_dir=Path(downloads, "packages"), show_progress=False)


if __name__ == "__main__":
    try:
        print(redis_server(), weed(), *([node(), azurite()] if "--all" in sys.argv else []), sep="\n")
    except MissingProgram as error:
        sys.exit(str(error))
