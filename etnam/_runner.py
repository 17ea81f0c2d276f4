"""The package `runner` under a name that no user's file can take, since many users have a runner.py of their own.

Its modules import each other relatively, so they work under either name.
"""

from pathlib import Path

__path__ = [str(Path(__file__).parents[1] / "runner")]
