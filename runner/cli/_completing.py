"""Tab completion: what a shell is offered for the arguments and options that click takes as plain text."""

import re
from collections.abc import Iterable
from copy import copy

import click
from click.shell_completion import BashComplete, CompletionItem, add_completion_class, get_completion_class

from .. import api
from ._options import report_names

COMPLETE = "_ETNAM_COMPLETE"  # the variable by which a shell asks for completions
# Older versions of click lack the last.
_SHELLS = {name: found for name in ("bash", "zsh", "fish", "powershell") if (found := get_completion_class(name))}
_FILES = ("words", "path", "study_file", "source", "target", "root", "store", "stores", "to")
_RUNS = ("words", "run", "runs")
_MOST_RUNS = 2000  # more are no help in a list
_PLAIN = re.compile(r"[\w.+,=-]+")  # a shell puts it on the line as it is


def completing(command: click.Command) -> click.Command:
    """A copy, whose parameters know their values."""
    command = copy(command)
    command.params = list(map(copy, command.params))
    for parameter in command.params:
        if parameter.type is click.STRING:
            parameter.type = _Offering()
    return command


class _Offering(click.types.StringParamType):
    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        # STORE takes any number of words, so click asks it for the runs that follow it too.
        takes_runs = any(each.name in _RUNS and isinstance(each, click.Argument) for each in ctx.command.params)
        if (param.name in _RUNS or (param.name == "store" and takes_runs)) and (store := _store(ctx)):
            return _items(_runs(store, incomplete), incomplete)
        if param.name in _FILES:
            return [CompletionItem(incomplete, type="file")]
        return _items(_names(ctx.command.name, param.name), incomplete)


def _items(names: Iterable[str], incomplete: str) -> list[CompletionItem]:
    return [CompletionItem(name) for name in names if name.startswith(incomplete) and _PLAIN.fullmatch(name)]


def _names(command: str | None, parameter: str | None) -> Iterable[str]:
    from etnam_core import model
    from etnam_core.convert import export
    from etnam_core.output import limit_reports

    match parameter:
        case "objective":
            return model.OBJECTIVES
        case "reports":
            return report_names(of_input=command == "check")
        case "ranges":
            return limit_reports.RANGE_KINDS
        case "format_":
            return export.FORMATS + export.GIS_FORMATS * (command in ("solve", "collect"))
        case "example":
            return api.models.example_names()
        case "change":
            columns = ((table, column) for table, schema in model.TABLES.items() for column in schema.values())
            return [f"{table}.{column.name}" for table, column in columns if column.kind == "number"] + [model.BUDGET]
    return ()


def _store(ctx: click.Context) -> str | None:
    """Only a folder, since a key press must not wait for a network. On half a line, click may put it anywhere."""
    typed = [*ctx.args, *(ctx.params.get("words") or ()), *(ctx.params.get(name) for name in (*_RUNS, "store"))]
    return next((word for word in typed if isinstance(word, str) and word and api.stores.is_store_folder(word)), None)


def _runs(store: str, incomplete: str) -> list[str]:
    from etnam_core.errors import InputError

    try:
        runs = api.stores.run_names(store)
    except (InputError, OSError):
        return []
    names = [levels if _PLAIN.fullmatch(levels) else run_id for run_id, levels in runs.items()]
    found = [name for name in names if name.startswith(incomplete)]
    found = found or [run_id for run_id in runs if run_id.startswith(incomplete)]
    return found if len(found) <= _MOST_RUNS else []


class _Bash(BashComplete):
    """Bash cuts a word at each =, and replaces only what follows the last."""

    def get_completion_args(self) -> tuple[list[str], str]:
        args, incomplete = super().get_completion_args()
        words: list[str] = []
        for word, before in zip([*args, incomplete], ["", *args], strict=True):
            if words and "=" in (word, before):
                words[-1] += word
            else:
                words.append(word)
        self._kept = "".join(words[-1].rpartition("=")[:2])
        if self._kept.startswith("-"):  # click takes an option's name off itself
            self._kept = self._kept.partition("=")[2]
        return words[:-1], words[-1]

    def format_completion(self, item: CompletionItem) -> str:
        return f"{item.type},{item.value.removeprefix(self._kept)}"


def keep_levels_whole() -> None:
    add_completion_class(_Bash)


@click.command("completion", short_help="Print the script by which a shell completes these commands.")
@click.argument("shell", type=click.Choice(list(_SHELLS)))
def completion(shell: str) -> None:
    """Print the script by which the Tab key completes commands, options, files and runs. Add this line:

    \b
      to ~/.bashrc:                   eval "$(etnam completion bash)"
      to ~/.zshrc, after compinit:    eval "$(etnam completion zsh)"
      to ~/.config/fish/config.fish:  etnam completion fish | source
    """
    root = click.get_current_context().find_root().command
    script = _SHELLS[shell](root, {}, "etnam", COMPLETE).source()
    # Click's script for fish would cut a run's levels at their first comma.
    click.echo(script.replace('string split ","', 'string split --max 1 ","'))
