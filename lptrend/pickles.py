"""What a pickle of a result holds: a version, and the public call that makes the result again.

Pickles name `lptrend.pickles.restore` and nothing else of the package, so that name has to stay.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from operator import attrgetter

from lptrend.alerts import held_warnings

VERSION = 2  # Version 1 held the objects' insides; `migration` reads it.


def restore(version: int, name: str, arguments: Mapping[str, object]) -> object:
    """Call the public function of this `name`. Its warnings were given when it was first called."""
    if version > VERSION:
        raise ValueError(
            f"this pickle has format {version}, and this release of lptrend reads up to {VERSION}; upgrade lptrend"
        )
    with held_warnings():
        return attrgetter(name)(import_module("lptrend"))(**arguments)


def stored(name: str, arguments: Mapping[str, object]) -> tuple[Callable[..., object], tuple[object, ...]]:
    """The value of `__reduce__` for the result of this call. Defaults may change, so spell them out."""
    return restore, (VERSION, name, dict(arguments))
