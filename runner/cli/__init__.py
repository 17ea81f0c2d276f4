"""The `etnam` command. Command NAME is `command` in `runner.cli.NAME`, imported only when it runs."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

import click

from ..processes import one_thread
from ._printing import note, warn

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

COMPLETE = "_ETNAM_COMPLETE"  # the variable by which a shell asks for completions
COMMANDS = {
    "init": "Copy a working example study and its model.",
    "check": "List a model's errors, or else describe it.",
    "solve": "Solve one model.",
    "convert": "Write a model as a folder, a workbook, a card deck, LP or MPS.",
    "curve": "Trace the exact optimum as one limit, amount or price moves.",
    "plan": "Show the runs that a study expands to.",
    "run": "Solve a study's missing runs and combine the results.",
    "invest": "Choose which of a study's projects to build.",
    "submit": "Hand a study to the workers and return.",
    "status": "Show how far a study has come.",
    "resume": "Go on with the study that a store holds.",
    "cancel": "Stop a study, keeping its work.",
    "collect": "Combine what is finished so far.",
    "publish": "Write studies as one data set for BI tools.",
    "copy": "Copy a study from one store to another.",
    "ls": "List the stores in a folder or under an S3 prefix.",
    "prune": "Free the space that a store's current study does not need.",
    "show": "Print the summary or the reports of one run.",
    "compare": "Show what differs between two runs.",
    "report": "Write a study's findings as one HTML page.",
    "basis": "Save the final basis of one run of a study.",
    "schema": "Write the JSON Schema by which editors complete study files.",
    "completion": "Print the script by which a shell completes these commands.",
}


class Commands(click.Group):
    """Loads commands late, and turns every expected failure into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command = import_module(f"{__name__}.{cmd_name}").command
        if ctx is not None and ctx.resilient_parsing:  # a shell asks what may come next
            from ._completing import completing

            return completing(command)
        return command

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list["CompletionItem"]:
        """Unlike click's own, this loads no command."""
        from click.shell_completion import CompletionItem

        names = [CompletionItem(name, help=does) for name, does in COMMANDS.items() if name.startswith(incomplete)]
        return [*names, *click.Command.shell_complete(self, ctx, incomplete)]

    def main(self, *args: Any, **options: Any) -> Any:
        if os.environ.get(COMPLETE) == "bash_complete":
            from ._completing import keep_levels_whole

            keep_levels_whole()
        return super().main(*args, **{"complete_var": COMPLETE, **options})

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from etnam_core.errors import suggestion

            ctx.fail(f"no such command {args[0]!r}{suggestion(args[0], COMMANDS)}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        from etnam_core.compiling import NOTICE, on_compiling
        from etnam_core.errors import InputError, SolverError, quietly
        from etnam_core.machine import is_out_of_memory, memory_words

        one_thread()
        ctx.with_resource(quietly())
        on_compiling(lambda: click.echo(NOTICE, err=True))
        ctx.call_on_close(lambda: on_compiling(None))
        # Imports and large studies make many objects and little garbage, and at exit none is worth looking for.
        gc.set_threshold(400_000)
        atexit.register(gc.freeze)
        for stream in (sys.stdout, sys.stderr):
            # A name that the terminal's encoding lacks must not cost the user a report.
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except InputError as error:
            warn(error.warnings)
            _leave(2, *(f"error: {problem}" for problem in error.problems), *(f"  {line}" for line in error.listed))
        except SolverError as error:
            _leave(1, f"error: {error}")
        except BrokenPipeError:
            # Python flushes stdout again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            _leave(141)
        except (click.exceptions.Exit, click.ClickException):
            raise
        except Exception as error:
            if is_out_of_memory(error):
                _leave(1, f"error: {memory_words(error)}")
            if not isinstance(error, OSError):
                raise
            place = f"{error.filename}: " if error.filename else ""
            _leave(1, f"error: {place}{error.strerror or error}")
        except KeyboardInterrupt:
            _leave(130, "interrupted")


def _leave(status: int, *lines: str) -> NoReturn:
    for line in lines:
        note(line)
    raise click.exceptions.Exit(status)


@click.group(cls=Commands, name="etnam", context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="etnam")
def main() -> None:
    """Find the best way to move several commodities over a multimodal network, and what happens if things change."""
