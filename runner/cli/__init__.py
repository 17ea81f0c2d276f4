"""The `etnam` command. Each of its commands parses, calls `runner.api` and prints; every expected failure is a message.

The API loads a module when it is first used, so that `etnam --help` loads no library.
"""

import atexit
import gc
import os
import sys
from typing import Any, NoReturn

import click

from ..processes import one_thread
from . import models, stores, studies
from ._completing import COMPLETE, completing, completion, keep_levels_whole
from ._printing import note, warn

# In the order of --help.
_COMMANDS = (
    studies.init,
    models.check,
    models.solve,
    models.convert,
    models.curve,
    studies.plan,
    studies.run,
    studies.invest,
    studies.submit,
    stores.status,
    studies.resume,
    stores.cancel,
    stores.collect,
    stores.publish,
    stores.copy,
    stores.ls,
    stores.prune,
    stores.show_run,
    stores.compare,
    stores.report,
    stores.basis,
    studies.schema,
    completion,
)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command = self.commands.get(cmd_name)
        if command and ctx is not None and ctx.resilient_parsing:  # a shell asks what may come next
            return completing(command)
        return command

    def main(self, *args: Any, **options: Any) -> Any:
        if os.environ.get(COMPLETE) == "bash_complete":
            keep_levels_whole()
        return super().main(*args, **{"complete_var": COMPLETE, **options})

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-") and not ctx.resilient_parsing:
            from etnam_core.errors import suggestion

            ctx.fail(f"no such command {args[0]!r}{suggestion(args[0], self.commands)}")
        return super().resolve_command(ctx, args)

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
        if hasattr(sys.stdout, "reconfigure"):
            # PYTHONUNBUFFERED, which many containers set, would make a system call of each line. `show` flushes.
            sys.stdout.reconfigure(write_through=False)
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


@click.group(cls=Commands, name="etnam", commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="etnam")
def main() -> None:
    """Find the best way to move several commodities over a multimodal network, and what happens if things change."""
