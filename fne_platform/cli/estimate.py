"""`fne estimate`. Each method's flags and help come from its function's signature and docstring."""

import argparse
import inspect
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, TextIO, get_args, get_origin, get_type_hints

import docstring_parser
import pandas as pd
from joblib import cpu_count, parallel_config

from fne_platform.errors import InputError, UserError
from fne_platform.methods.catalog import FRONTIER_METHODS, METHODS, estimator
from fne_platform.methods.result import EstimationError, Result
from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader import read_frame

_COLUMN_OPTIONS = {
    *("outcome", "unit", "time", "cohort", "treated", "covariates", "cluster", "weights"),
    *("dose", "interactions", "same", "predictors", "inputs", "outputs"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("method", choices=METHODS, metavar="METHOD", help=", ".join(METHODS))
    parser.add_argument(
        "rest",
        nargs=argparse.REMAINDER,
        metavar="FILE ...",
        help="`fne estimate METHOD --help` lists a method's options",
    )


def run(args: argparse.Namespace) -> int:
    function = estimator(args.method)
    from_deap = args.method in FRONTIER_METHODS and any(
        word.lower().endswith((".ins", "-ins.txt")) for word in args.rest
    )
    parser = method_parser(args.method, function, with_options=not from_deap)
    options = vars(parser.parse_args(args.rest))
    path, as_csv, graded = options.pop("file"), options.pop("csv"), options.pop("grade", False)
    reading = FileOptions(**{name: options.pop(name) for name in ("decimal", "encoding", "sheet")})
    if not path.is_file():
        raise UserError(f"There is no file {path}.")

    try:
        with parallel_config(n_jobs=cpu_count()):
            if from_deap:
                from fne_platform.cli.deap import estimate_from_instructions

                _print(estimate_from_instructions(path), as_csv)
                return 0
            data = _read(path, reading, options)
            result = function(data, **options)
            _print(result, as_csv)
            if graded:
                _print_grades(result, data, options, sys.stderr if as_csv else sys.stdout)
    except InputError as error:
        error.file = error.file or str(path)
        raise
    except EstimationError as error:
        raise UserError(f"{path}: {error}") from None
    return 0


def _read(path: Path, reading: FileOptions, options: dict[str, Any]) -> pd.DataFrame:
    """Only the columns that are named, so that a flaw in another does not stop the estimate."""
    words = [
        word.partition("@")[0] if name == "predictors" else word
        for name, value in options.items()
        if name in _COLUMN_OPTIONS
        for word in ([value] if isinstance(value, str) else value)
    ]
    return read_frame(path, reading, list(dict.fromkeys(words)))


def _print(result: Result, as_csv: bool) -> None:
    if as_csv:
        result.table.to_csv(sys.stdout, index=False, lineterminator="\n")
        for note in result.notes:
            print(f"Note: {note}", file=sys.stderr)
    else:
        print(result)


def _print_grades(result: Result, data: pd.DataFrame, options: dict[str, Any], to: TextIO) -> None:
    from fne_platform.methods.diagnostics.gathering import diagnose
    from fne_platform.methods.diagnostics.rules import judge

    sys.stdout.flush()  # The table need not wait for the diagnostics.
    for term, evidence in diagnose(result, data, options):
        verdict = judge(evidence)
        print(f"\nGrade{'' if term is None else f' of {term}'}: {verdict.grade}", file=to)
        for sentence in verdict.sentences():
            print(
                textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  "), file=to
            )


def method_parser(
    method: str, function: Callable[..., Result], *, with_options: bool
) -> argparse.ArgumentParser:
    docstring = docstring_parser.parse(inspect.getdoc(function) or "")
    parser = argparse.ArgumentParser(
        f"fne estimate {method}", description=docstring.short_description, allow_abbrev=False
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="a tidy table, in any usual format")
    parser.add_argument("--csv", action="store_true", help="print the whole table as CSV")
    if method not in FRONTIER_METHODS:
        parser.add_argument(
            "--no-grade", dest="grade", action="store_false", help="skip the diagnostics and grade"
        )
    reading = parser.add_argument_group("reading an ambiguous file")
    reading.add_argument("--decimal", choices=(",", "."), metavar="MARK", help="a comma or a point")
    reading.add_argument("--encoding", help="such as cp1252")
    reading.add_argument("--sheet", help="the sheet of a workbook")
    if not with_options:
        return parser

    meanings = {item.arg_name: item.description or "" for item in docstring.params}
    hints = get_type_hints(function)
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            required = parameter.default is parameter.empty
            shown = not required and parameter.default not in (None, ())
            meaning = meanings.get(name, "") + (f" (default: {parameter.default})" if shown else "")
            parser.add_argument(
                f"--{name.replace('_', '-')}",
                required=required,
                default=argparse.SUPPRESS,
                help=meaning.replace("%", "%%"),
                **_conversion(hints[name]),
            )
    return parser


def _alternatives(hint: Any) -> Iterator[Any]:
    if get_origin(hint) in (None, Literal, Sequence):
        yield hint
    else:
        for member in get_args(hint):
            yield from _alternatives(member)


def _conversion(hint: Any) -> dict[str, Any]:
    """How argparse turns a word into a value of this type."""
    kinds = [kind for kind in _alternatives(hint) if kind is not type(None)]
    if kinds == [bool]:
        return {"action": argparse.BooleanOptionalAction}
    if all(get_origin(kind) is Literal for kind in kinds):
        choices = [choice for kind in kinds for choice in get_args(kind)]
        return {"choices": choices, "type": type(choices[0])}

    def value(word: str) -> Any:
        return _convert(word, kinds)

    return {"type": value}


def _convert(word: str, kinds: Sequence[Any]) -> Any:
    """The word as the narrowest of the types that it fits; commas separate a list."""
    for kind in sorted(kinds, key=lambda kind: (kind is str, kind is not int)):
        try:
            if get_origin(kind) is Sequence:
                item_kinds = list(_alternatives(get_args(kind)[0]))
                return [_convert(item.strip(), item_kinds) for item in word.split(",") if item]
            if get_origin(kind) is not Literal:
                return kind(word)
            if word in get_args(kind):
                return word
        except ValueError:
            continue
    raise ValueError(word)
