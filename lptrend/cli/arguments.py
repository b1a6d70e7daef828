"""The command's arguments. Each subcommand takes those of its Python function, by the same names."""

from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from contextlib import suppress
from inspect import signature
from typing import Any, NoReturn

import lptrend
from lptrend.api.recipes import TRENDS
from lptrend.inference.noise import MODELS
from lptrend.weights.ends import ENDS
from lptrend.weights.kernels import KERNELS

COMMANDS = {
    "smooth": "the local polynomial trend",
    "derivative": "the trend's rate of change",
    "detrend": "the data less its trend",
    "henderson": "the trend filter of X-11",
    "loess": "a tricube fit to the N nearest points",
    "whittaker": "the Whittaker-Henderson trend",
    "hp": "the Hodrick-Prescott trend",
    "l1": "a piecewise polynomial trend",
    "ssa": "SVD enhancement",
    "fit": "a trend with its bands, and a summary",
    "design": "the weights of a filter",
}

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


def _option(help: str, type: Any = str, **more: Any) -> dict[str, Any]:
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


def _add_settings(parser: ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("the method")
    parameters = signature(getattr(lptrend, command)).parameters
    for name, option in SETTINGS.items():
        if command == "fit" and name != "order":
            default = signature(lptrend.smooth).parameters.get(name)
            usual = (
                default
                and default.default not in (None, default.empty)
                and f" (for smooth: {default.default})"
            )
            _add(group, name, option, help=option["help"] + (usual or ""))
        elif name in parameters and not (command == "design" and name == "per"):
            default = parameters[name].default
            required = default is parameters[name].empty
            shown = "" if required or default is None else f" (default: {default})"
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
    for command, summary in COMMANDS.items():
        # What the user leaves out stays out, so that the defaults are those of the Python functions.
        sub = commands.add_parser(
            command,
            help=summary,
            description=f"Compute {summary}.",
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
