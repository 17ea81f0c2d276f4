"""How the commands print: results on stdout, all else on stderr, and users' text never raw."""

import json
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import click

from etnam_core.errors import InputError, printable
from etnam_core.words.figures import counted
from etnam_core.words.text import paragraph

EXIT_STATUS = {"optimal": 0, "infeasible": 3, "stopped": 4}
UNFOLDED = 10_000  # the width of a table with a line for each row, as grep needs it
_PIPED_WIDTH = 100
_MOST_FAILURES = 10


def width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH


def show(lines: Iterable[str]) -> None:
    """For lines that were laid out, and so are printable already."""
    # click.echo would flush after each of what may be a million lines.
    sys.stdout.writelines(line + "\n" for line in lines)
    sys.stdout.flush()


def say(*lines: str) -> None:
    show(map(printable, lines))


def say_json(value: Any) -> None:
    show([json.dumps(value, allow_nan=False)])


def say_result(result: Mapping[str, Any]) -> None:
    """As JSON, with the warnings that the command has given."""
    say_json({**result, "warnings": list(_given())})


def note(line: str) -> None:
    click.echo(printable(line), err=True)


def warn(problems: Iterable[object], strict: bool = False) -> None:
    """A command gives each warning once. With `strict`, any warning ends it."""
    given, lines = _given(), list(map(str, problems))
    for line in lines:
        if line not in given:
            note(f"warning: {line}")
    given.update(dict.fromkeys(lines))
    if strict and lines:
        raise InputError.at("--strict", f"stopped by {counted(len(lines), 'warning')}")


def _given() -> dict[str, None]:
    context = click.get_current_context(silent=True)
    return context.meta.setdefault(__name__, {}) if context else {}


def say_question(title: str, question: str) -> None:
    """Opens a command's output, if the study has either."""
    if lines := [line for text in (title, question) if text for line in paragraph(text, width())]:
        show([*lines, ""])


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {state}" for state, count in counts.items() if count)


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.2f} TB"


def say_counts(study: str, counts: Mapping[str, int]) -> None:
    say(f"{study}: {counted(sum(counts.values()), 'run')}, {tally(counts)}")


def run_name(run: Mapping[str, Any]) -> str:
    from ..study import Level

    levels = ", ".join(f"{name} = {Level(label)}" for name, label in run["levels"].items())
    return f"{run['run_id']} ({levels})" if levels else run["run_id"]


def say_failures(failures: list[dict[str, Any]], store: str) -> None:
    if failures:
        say("", "Failed:", *(f"  {run_name(run)}: {run['message']}" for run in failures[:_MOST_FAILURES]))
        if len(failures) > _MOST_FAILURES:
            say(f"  and {len(failures) - _MOST_FAILURES:,} more")
        say(f"To try them again: etnam resume {quoted(store)} --retry-failed")


def quoted(argument: str, platform: str = sys.platform) -> str:
    """An argument of a command that etnam suggests, written so that it can be pasted."""
    if platform != "win32":
        return shlex.quote(argument)
    if re.fullmatch(r"[\w:\\/.+-]+", argument):
        return argument
    # cmd and PowerShell share only double quotes. Backslashes before one are halved as a program reads them.
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: found[1] * 2 + found[2].replace('"', r"\""), argument) + '"'
