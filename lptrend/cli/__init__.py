"""The `lptrend` command."""

from lptrend.cli.commands import main

__all__ = ["main"]
