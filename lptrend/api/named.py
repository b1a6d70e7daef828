"""Calling any trend method by its name, as `fit` and `revisions` do."""

from collections.abc import Collection, Mapping
from functools import partial
from inspect import signature
from typing import Any

from lptrend.api import recipes, trends
from lptrend.api.call import Call
from lptrend.api.options import Options
from lptrend.weights import checks


def call_by_name(method: str, y: Any, arguments: Mapping[str, Any], meaningless: Collection[str]) -> Call:
    """The call of the public function `method` with these arguments, and its own defaults."""
    recipe, also_meaningless = recipes.TRENDS[checks.one_of("method", method, recipes.TRENDS)]
    parameters = dict(signature(getattr(trends, method)).parameters)
    del parameters["y"], parameters["options"]
    given = {name: value for name, value in arguments.items() if value is not None}
    settings = {name: given.pop(name, parameter.default) for name, parameter in parameters.items()}
    for name, parameter in parameters.items():
        if settings[name] is parameter.empty:
            raise TypeError(f"method={method!r} needs the argument {name}; pass it by name")
    if foreign := [name for name in given if name not in Options.__annotations__]:
        raise TypeError(
            f"{foreign[0]}={given[foreign[0]]!r} has no meaning with method={method!r}, which takes "
            f"{', '.join(parameters)} and the shared options"
        )
    return Call(method, y, partial(recipe, **settings), given, (*meaningless, *also_meaningless))
