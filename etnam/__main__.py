"""Starts the `etnam` command, which is also `python -m etnam`."""

from etnam._runner.cli import main  # type: ignore[import-not-found]

if __name__ == "__main__":
    main()
