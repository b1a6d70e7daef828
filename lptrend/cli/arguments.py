"""The command's arguments. Each subcommand takes those of its Python function, by the same names."""

import re
from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from contextlib import suppress
from inspect import Parameter, signature
from typing import Any, NoReturn

import lptrend
from lptrend.api.registry import TRENDS
from lptrend.inference.noise import MODELS
from lptrend.weights.ends import ENDS
from lptrend.weights.kernels import KERNELS


def _summary(function: Callable[..., object]) -> str:
    """The first sentence of a function's docstring."""
    return re.split(r"\.\s", f"{function.__doc__}\n")[0].replace("`", "").replace("%", "%%")


# Each is the Python function of the same name.
COMMANDS = [*TRENDS, "derivative", "detrend", "fit", "design"]

_EXAMPLES = """examples:
  lptrend smooth temperature.csv -N 65 -d 3 --plot trend.png
  lptrend fit temperature.csv -N "30 years" -d 1 --per decade -o bands.csv
  lptrend hp panel.csv --by country --column gdp
  lptrend derivative model.nc --base 1961 1990 -N "30 years" -d 1 --per decade -o rates.nc
"""


def number_or_text(text: str) -> int | float | str:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text


def integers(text: str) -> tuple[int, ...]:
    return tuple(int(part) for part in text.strip("()").split(","))


def _header(text: str) -> int | None:
    return None if text.lower() == "none" else int(text)


def _option(help: str, type: Callable[[str], object] = str, **more: Any) -> dict[str, Any]:
    return {"help": help, **more} | ({} if more.get("action", "").startswith("store") else {"type": type})


SETTINGS = {
    "method": _option("the trend method (default: smooth)", choices=list(TRENDS)),
    "N": _option('the window: steps, a span such as "30 years", or auto', number_or_text),
    "d": _option("the degree of the polynomial", int),
    "order": _option("the order of the derivative", int),
    "per": _option("the time unit of a rate: day, month, quarter, year, decade, century", number_or_text),
    "kernel": _option(f"the weights of the fit: {', '.join(KERNELS)}"),
    "ends": _option(f"the end rule: {', '.join(ENDS)}"),
    "R": _option("the I/C ratio of the minrev ends, or auto", number_or_text),
    "passes": _option("how many times to filter", int),
    "arima": _option("with --ends forecast, an ARIMA order", integers, metavar="P,D,Q"),
    "lam": _option("the penalty, or auto", number_or_text),
    "s": _option("the order of the penalised differences", int),
    "M": _option("the number of lags", number_or_text),
    "r": _option("the rank to keep", int),
    "K": _option("the number of rounds", int),
    "noise": _option("the model of the noise (default: ar1)", choices=MODELS),
    "level": _option("the coverage of the bands (default: 0.95)", float),
}
SHARED = {
    "dim": _option("the time dimension of a NetCDF or Zarr file"),
    "by": _option("columns that split a panel", nargs="+", action="extend", metavar="COLUMN"),
    "weights": _option("the column or variable of weights", metavar="COLUMN"),
    "fill": _option(
        "fill all inner gaps, or those of up to K steps", int, nargs="?", const=True, metavar="K"
    ),
    "min_count": _option("the fewest points in a window", int),
    "breaks": _option("times at which a new segment starts", number_or_text, nargs="+", action="extend"),
    "robust": _option("reweight against outliers", action="store_true"),
    "realtime": _option("use no later data for any point", action="store_true"),
}
READING = {
    "time": _option("the time column, or year and month columns", nargs="+", metavar="COLUMN"),
    "sep": _option("the character between cells"),
    "decimal": _option("the decimal mark"),
    "thousands": _option("the mark between thousands"),
    "encoding": _option("the text encoding"),
    "header": _option("the line of names, from 0, or none", _header),
    "skiprows": _option("lines to pass over at the start", int),
    "sheet": _option("the sheet of a workbook, by name or position"),
    "dayfirst": _option("whether 01/02/2020 is 1 February", action="store_true"),
    "na_values": _option("more marks for missing values", nargs="+", action="extend", metavar="MARK"),
    "freq": _option("the rows to keep where frequencies are mixed", choices=["Y", "Q", "M", "D"]),
    "layout": _option("where the times run", choices=["long", "wide", "year-by-month"]),
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized") and "-" not in message:
            message += " (a span needs quotes: -N '30 years')"
        self.exit(2, f"lptrend: error: {message}; see '{self.prog} --help'\n")


def _add(group: Any, name: str, option: dict[str, Any], **more: Any) -> None:
    flags = [f"-{name}", f"--{name}"] if len(name) == 1 else [f"--{name.replace('_', '-')}", f"--{name}"]
    flags += ["--on"] * (name == "time")
    group.add_argument(*dict.fromkeys(flags), dest=name, **option | more)


def _setting(name: str, parameter: Parameter) -> dict[str, Any]:
    """The flag of a function's argument. One that `SETTINGS` lacks takes a number or a text, or is a switch."""
    if name in SETTINGS:
        return SETTINGS[name]
    text = "as in Python"
    return _option(text, action="store_true") if parameter.default is False else _option(text, number_or_text)


def _add_settings(parser: ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("the method")
    if command == "fit":
        usual = TRENDS["smooth"].parameters
        every = {name: p for trend in TRENDS.values() for name, p in trend.parameters.items()} | usual
        for name in "method", "noise", "level", "per":
            _add(group, name, SETTINGS[name])
        for name, parameter in every.items():
            option = _setting(name, parameter)
            has_default = name in usual and parameter.default not in (None, parameter.empty)
            _add(
                group, name, option, help=option["help"] + f" (for smooth: {parameter.default})" * has_default
            )
        return
    for name, parameter in signature(getattr(lptrend, command)).parameters.items():
        if name not in ("y", "options") and (command, name) != ("design", "per"):
            option, required = _setting(name, parameter), parameter.default is parameter.empty
            shown = "" if required or parameter.default is None else f" (default: {parameter.default})"
            _add(group, name, option, required=required, help=option["help"] + shown)


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="lptrend",
        description="Extract trends from a table, or from a NetCDF or Zarr file.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lptrend {lptrend.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS:
        summary = _summary(getattr(lptrend, command))
        # What the user leaves out stays out, so that the defaults are those of the Python functions.
        sub = commands.add_parser(
            command,
            help=summary,
            description=summary,
            argument_default=SUPPRESS,
            allow_abbrev=False,
        )
        source = "a text table, workbook, NetCDF file or Zarr store; - or nothing for standard input"
        sub.add_argument(
            "file",
            nargs="?",
            help="data whose time axis turns a span into steps" if command == "design" else source,
        )
        sub.add_argument(
            "--column",
            action="append",
            metavar="NAME",
            help="a column or variable; repeat for several (default: all numeric ones)",
        )
        sub.add_argument(
            "-o", "--output", metavar="OUT", help="a .csv or .nc file (default: CSV on standard output)"
        )
        sub.add_argument("--plot", metavar="PNG", help="save a figure too, as .png, .svg or .pdf")
        sub.add_argument(
            "--select",
            action="append",
            metavar="NAME=VALUE",
            help="keep one group of a panel, or one place along a dimension; repeat for several",
        )
        sub.add_argument(
            "--base",
            nargs=2,
            type=number_or_text,
            metavar=("FIRST", "LAST"),
            help="first subtract each season's mean over this period, as for monthly data with seasons",
        )
        _add_settings(sub, command)
        for title, options in ("time, gaps and panels", SHARED), ("reading a table", READING):
            group = sub.add_argument_group(title)
            for name, option in options.items():
                _add(group, name, option)
        group.add_argument(
            "--monthfirst", "--no-dayfirst", dest="dayfirst", action="store_false", help="or 2 January"
        )
    return parser
