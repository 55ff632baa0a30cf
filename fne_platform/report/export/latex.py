"""Regression tables as journals print them: estimators across, standard errors in parentheses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from fne_platform.report.claims import Effect, by_method, effects_in, overall_effects
from fne_platform.report.evaluation import Evaluation, where
from fne_platform.warehouse.files import write_text

_PREAMBLE = r"% Needs \usepackage{booktabs,longtable}."
_STAR_LEVELS = (0.1, 0.05, 0.01)
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After the end of a row, these would be read as its options.
        "[": "{[}",
        "*": "{*}",
        "−": "$-$",
        "–": "--",
        "\n": " ",
        "\r": " ",
    }
)


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def write_latex(evaluation: Evaluation, folder: Path) -> Iterator[Path]:
    """A file for each study."""
    for study, rows in overall_effects(evaluation).groupby("study"):
        path = folder / f"{study}.tex"
        write_text(path, "\n\n".join([_PREAMBLE, *_tables(evaluation, study, rows)]) + "\n")
        yield path


def _tables(evaluation: Evaluation, study: str, rows: pd.DataFrame) -> Iterator[str]:
    words = evaluation.words
    for preset, own in rows.groupby("preset", sort=False):
        names = {"study": words.name("study", study), "preset": words(f"preset.{preset}")}
        for treatment, shown in where(own, sample="all").groupby("treatment"):
            caption = words("latex.by_outcome", treatment=words.treatment(treatment), **names)
            yield _table(evaluation, caption, shown, "outcome", words.outcome)
        for outcome, shown in where(own, treatment="any").groupby("outcome", sort=False):
            if shown["sample"].nunique() > 1:
                caption = words("latex.by_sample", outcome=words.outcome(outcome), **names)
                yield _table(evaluation, caption, shown, "sample", words.sample)


def _table(
    evaluation: Evaluation, caption: str, rows: pd.DataFrame, down: str, name: Callable[[str], str]
) -> str:
    words = evaluation.words
    methods = list(by_method(rows)["method"].unique())
    note = words("latex.note")
    if evaluation.simulated:
        note += f" {words('page.simulated_banner')}"
    labels = ["", *(words(f"column.{key}") for key in ("grade", "n_obs", "n_treated"))]
    header = [_paragraph(words.name("method", method), len(methods)) for method in methods]
    body = []
    for value, own in rows.groupby(down, sort=False):
        cells = {effect.row["method"]: _cells(effect) for effect in effects_in(evaluation, own)}
        body.append(
            rf"\multicolumn{{{len(methods) + 1}}}{{l}}{{\emph{{{escaped(name(value))}}}}} \\*"
        )
        body += _panel([words("column.effect"), *labels], methods, cells)
    return "\n".join(
        [
            r"{\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\begin{{longtable}}{{l{'c' * len(methods)}}}",
            rf"\caption{{{escaped(caption)}}} \\",
            r"\toprule",
            _line("", [f"({number})" for number in range(1, len(methods) + 1)]),
            _line("", header),
            r"\midrule\endhead",
            *body,
            r"\bottomrule",
            r"\end{longtable}",
            rf"\noindent {escaped(note)}\par}}",
        ]
    )


def _paragraph(text: str, n_columns: int) -> str:
    return rf"\parbox[t]{{{0.65 / n_columns:.2f}\linewidth}}{{\centering {escaped(text)}}}"


def _stacked(text: str) -> str:
    """A word to a line, which keeps a column as narrow as its numbers."""
    lines = escaped(text).replace(" ", r"\\")
    return rf"\begin{{tabular}}[t]{{@{{}}c@{{}}}}{lines}\end{{tabular}}" if " " in text else lines


def _panel(
    labels: Sequence[str], methods: Sequence[str], cells: Mapping[str, Sequence[str]]
) -> Iterator[str]:
    for position, label in enumerate(labels):
        line = _line(escaped(label), [cells[m][position] if m in cells else "" for m in methods])
        # The star forbids a page break, which would part an effect from its error and grade.
        yield line + "*" * (position < len(labels) - 1)
    yield r"\addlinespace"


def _line(label: str, cells: Sequence[str]) -> str:
    return " & ".join([label, *cells]) + r" \\"


def _cells(effect: Effect) -> list[str]:
    words, row = effect.scale.words, effect.row
    stars = "*" * sum(row["p_value"] < level for level in _STAR_LEVELS)
    # Three decimals, or as many as show the standard error's first digits.
    decimals = None if 0 < row["std_error"] < 0.001 else 3
    error = f"({words.number(row['std_error'], decimals)})" if pd.notna(row["std_error"]) else ""
    counts = [escaped(words.count(row[name])) for name in ("n_obs", "n_treated")]
    estimate = escaped(words.number(row["estimate"], decimals)) + (
        f"$^{{{stars}}}$" if stars else ""
    )
    return [estimate, escaped(error), _stacked(words.name("grade", effect.grade)), *counts]
