"""`etnam completion`."""

import click
from click.shell_completion import get_completion_class

from . import COMPLETE

# Older versions of click lack the last.
_SHELLS = {name: found for name in ("bash", "zsh", "fish", "powershell") if (found := get_completion_class(name))}


@click.command("completion")
@click.argument("shell", type=click.Choice(list(_SHELLS)))
def command(shell: str) -> None:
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
