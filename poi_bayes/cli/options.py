"""The commands' options. Each one's destination is the name of the Python argument that it sets."""

import argparse
import math
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from poi_bayes import __version__
from poi_bayes.checks import InputError, from_percent, show, unknown
from poi_bayes.families import FAMILIES, data_keys
from poi_bayes.io.tables.options import OPTIONS

FORMATS = ("table", "json", "csv", "markdown", "latex")
MAX_RANGE = 100_000
# Such as 1,200 or 12,050 anywhere in a list, or a list made only of the likes of 12,500.
_GROUPED_DIGITS = re.compile(
    r"(?<![\d.])[1-9],\d{3}(?!\d)|\d,0\d\d(?!\d)|^(?:[1-9]\d,\d{3}(?:,|$))+$"
)

DATA_KEYS = {
    key: [name for name, kind in FAMILIES.items() if key in data_keys(kind)]
    for kind in FAMILIES.values()
    for key in data_keys(kind)
}
SCENARIO_KEYS = ("family", "prior_estimate", "prior_size", "title", "unit", *DATA_KEYS, *OPTIONS)


class Parser(argparse.ArgumentParser):
    """Options that are not given stay out of the result, so that defaults live in one place."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, argument_default=argparse.SUPPRESS, allow_abbrev=False)
        self.commands: dict[str, Parser] = {}
        self.flags: list[str] = []

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")

    def section(self, title: str) -> Callable[..., None]:
        group = self.add_argument_group(title)

        def add(flags: str, metavar: str | None, text: str, kind: Any = str, **more: Any) -> None:
            self.flags += flags.split()
            valued = {"metavar": metavar, "type": kind} if metavar else {"action": "store_true"}
            group.add_argument(*flags.split(), help=text, **valued, **more)

        return add


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"the value is {show(text)}; it must be a number"
        ) from None


def parameter(text: str) -> float | str:
    """A percentage stays text, since only the family knows whether it may be one."""
    return text if text.endswith("%") else number(text)


def probability(text: str) -> object:
    return from_percent("A probability", parameter(text))


def integer(text: str) -> int | float:
    return int(text) if text.isdecimal() and len(text) < 30 else number(text)


def numbers(text: str) -> Any:
    """A,B,C; or N values from LO to HI, evenly spaced or, with :log, by ratios."""
    if ":" not in text:
        values = [number(item) for item in text.split(",")]
        return values[0] if len(values) == 1 else values
    parts = text.removesuffix(":log").split(":")
    low, high, count = map(number, parts) if len(parts) == 3 else (math.nan,) * 3
    by_ratio = text.endswith(":log")
    ordered = (0 if by_ratio else -math.inf) < low <= high < math.inf
    if not (ordered and 1 <= count <= MAX_RANGE and count == int(count)):
        raise argparse.ArgumentTypeError(
            f"the value is {show(text)}; a range must be LO:HI:N or LO:HI:N:log, with LO at most "
            f"HI and N a whole number from 1 to the limit of {MAX_RANGE:,}"
        )
    spaced = (np.geomspace if by_ratio else np.linspace)(low, high, int(count))
    return [float(f"{value:.14g}") for value in spaced]


def data_numbers(text: str) -> Any:
    values = numbers(text)
    if _GROUPED_DIGITS.search(text):
        print(
            f"Warning: {show(text)} is read as {len(values)} numbers. If its commas are thousands "
            "separators, leave them out.",
            file=sys.stderr,
        )
    return values


def _scenario(parser: Parser, positional: bool = True) -> None:
    if positional:
        text = "a bundled scenario's name, a scenario file, or a data file (- for standard input)"
        parser.add_argument("source", nargs="?", metavar="SOURCE", help=text)
    add = parser.section("scenario (these override a file's)")
    add("--family", "NAME", ", ".join(FAMILIES))
    add("--prior-estimate", "X", "the prior point estimate of the parameter", parameter)
    add("--prior-size", "N", "what that estimate is worth (default: the data's size)", number)
    add("--title", "TEXT", "shown above the result")
    add("--unit", "TEXT", "the parameter's unit")
    add = parser.section("data as flags (lists take commas)")
    for key, families in DATA_KEYS.items():
        if (flag := "--" + key.replace("_", "-")) not in parser.flags:
            add(flag, "X", ", ".join(families), data_numbers)
    add = parser.section("data files (a column is a name, or a position from 1)")
    add("--column", "COLUMN", "the times, counts or values")
    add("--size-column", "COLUMN", "each row's trials or exposure; or the failures in its time")
    add("--event-column", "COLUMN", "the status: 1 or yes is a failure (but of 1 and 2, 2 is)")
    add("--censored-column", "COLUMN", "1 or yes is still running; or a list of running times")
    add("--failed-value", "V", "what marks a failure in the status (repeats)", action="append")
    add("--censored-value", "V", "what marks a running unit (repeats)", action="append")
    add("--entry-column", "COLUMN", "the age at which observation began, or a row's start")
    add("--lower-column", "COLUMN", "a lower bound on the failure time")
    add("--upper-column", "COLUMN", "an upper bound; empty, * or inf if still running")
    add("--id-column", "COLUMN", "for repairs: whose each row is")
    add("--clock", "KIND", "for repairs: running, or reset at each repair")
    add("--count-column", "COLUMN", "how many like units each row stands for")
    add("--ignore-column", "COLUMN", "not to be read (repeats)", action="append")
    add("--skip-missing", None, "leave out rows with a missing value")
    add("--sheet", "NAME", "a workbook's sheet")
    add("--encoding", "NAME", "such as cp1251 (default: detected)")
    add("--decimal", "MARK", ". or , (default: detected)")


_SHARED: dict[str, tuple[Any, ...]] = {
    "engine": ("NAME", "pymc or exact"),
    "ci-prob": ("P", "the intervals' probability (default 0.95)", probability),
    "stopped": ("BY", "what ended a life test: time or failure (default: as the data show)"),
    "close": ("SHIFT", "the shift below which a MAP is close (default 0.5)", number),
    "draws": ("N", "NUTS draws a chain (default 1000)", number),
    "chains": ("N", "default 4", number),
    "seed": ("N", "default 1", integer),
    "at-least": ("X", "require the parameter to be at least X", parameter),
    "at-most": ("X", "require the parameter to be at most X", parameter),
    "confidence": ("C", "the posterior probability to exceed (default 0.9)", probability),
    "workers": ("N", "run on a local Dask cluster", number),
    "scheduler": ("ADDRESS", "run on an existing Dask cluster"),
    "truth": ("A,B,C", "true values, or LO:HI:N", numbers),
}
_SAMPLING = "engine close draws chains seed"
_REQUIREMENT = "at-least at-most confidence"


def build() -> Parser:
    parser = Parser(
        prog="poi-bayes", description="Audit a prior on small data: POI beside PyMC and ArviZ."
    )
    parser.add_argument("--version", action="version", version=f"poi-bayes {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, text: str, shared: str | None = None) -> Callable[..., None]:
        own = parser.commands[name] = commands.add_parser(name, help=text, description=text)
        add = own.section(name)
        if shared is not None:
            about = "a prior or a set of them, such as flat, borrowing or 'Beta(12, 8)' (repeats)"
            add("--prior", "[NAME=]TEXT", about, action="append", dest="priors")
        for option in (shared or "").split():
            add(f"--{option}", *_SHARED[option])
        return add

    command("list", "the bundled scenarios")
    add = command("estimate", "POI in closed form, and the papers' nominal gains")
    for option in ("ci-prob", "stopped"):
        add(f"--{option}", *_SHARED[option])
    add("--variance", "METHOD", "for Pascal data: series (default) or pearson")
    command(
        "compare", "POI beside each prior's MAP and spread, by PyMC", f"{_SAMPLING} ci-prob stopped"
    )
    add = command("predict", "decisions about the next outcome X", "")
    add("--within", "X", "P(X <= x) and P(X > x)", number)
    add("--needed", "Q", "the least x with P(X <= x) >= Q", number)
    add("--tolerated", "Q", "the greatest x with P(X > x) >= Q", number)
    add("--size", "N", "for counts: X is the total of N units (default 1)", number)
    add = command("system", "a redundant system's chance of failing", "ci-prob")
    parser.commands["system"].add_argument(
        "systems", nargs="?", metavar="FILE", help="a file of systems"
    )
    add("--elements", "N", "like elements; lists give every combination", numbers)
    add("--failures", "X", "the function is lost at X or more failures", numbers)
    add("--p", "P", "an element's failure probability", numbers)
    add("--target", "T", "solve for the value left out, or check against T", number)
    add("--event", "KIND", "what the target bounds: at-least (default) or exactly")
    add("--table", None, "list P(x), F(x) and the tail for every x")
    add("--from", "SOURCE", "take p from POI and from each posterior", dest="source")
    add("--mission-time", "T", "with --from: an element fails if it does by T", number)
    add("--limit", "X", "with --from, for values: an element fails above X", number)
    add("--flip", None, "with --from: take the other outcome as failure")
    command("reproduce", "recompute the figures that the papers print")
    add = command(
        "sweep",
        "where priors diverge, over prior estimate and size",
        f"{_SAMPLING} workers scheduler",
    )
    add("--prior-estimates", "LO:HI:N", "or LO:HI:N:log, or a list", numbers)
    add("--sizes", "A,B,C", "sample sizes, or LO:HI:N", numbers)
    command(
        "risk",
        "each method's exact bias, error and coverage",
        f"truth ci-prob {_REQUIREMENT} workers scheduler",
    )
    command(
        "audit",
        "each prior's worth, conflict, sensitivity and tipping point",
        f"{_REQUIREMENT} close",
    )
    add = command(
        "batch", "compare every group in a table", f"{_SAMPLING} ci-prob workers scheduler"
    )
    add("--by", "COLUMN", "the column that names the groups", required=True)
    add("--prior-column", "COLUMN", "each group's prior estimate (default: prior_estimate)")
    add("--checkpoint", "FOLDER", "keep finished chunks here, and resume from them")
    add = command(
        "report",
        "write the whole audit as one HTML page",
        f"{_SAMPLING} ci-prob stopped {_REQUIREMENT} truth",
    )
    add("-o --output", "FILE.html", "where to write it", required=True)

    for name, own in parser.commands.items():
        add = own.section("output")
        add("--format", "FORM", " | ".join(FORMATS))
        if name != "list":
            add("--plot", "FILE", "save the figure as PNG, SVG or PDF")
            add("--save", "FILE.nc", "save the result as netCDF")
        if name not in ("list", "reproduce"):
            _scenario(own, positional=name != "system")
    return parser


def parse(arguments: list[str]) -> dict[str, Any]:
    parser = build()
    if not arguments:
        arguments = ["--help"]
    if not arguments[0].startswith("-") and arguments[0] not in parser.commands:
        raise unknown("command", arguments[0], parser.commands)
    joined: list[str] = []
    for argument in arguments:
        # argparse would take -1,2 or -1e3 for an option.
        negative = argument[:1] == "-" and argument[1:2] in tuple("0123456789.")
        if negative and joined and joined[-1].startswith("--") and "=" not in joined[-1]:
            joined[-1] += "=" + argument
        else:
            joined.append(argument)
    given, extra = parser.parse_known_args(joined)
    for argument in extra:
        if argument.startswith("--"):
            raise unknown(
                "option", argument.partition("=")[0], parser.commands[given.command].flags
            )
        raise InputError(
            f"The argument {show(argument)} is one too many; quote text that has spaces."
        )
    return vars(given)
