"""Efficacy and effectiveness, and the blocks that they share with the case studies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fne_platform.report import effect_charts
from fne_platform.report.blocks import Answer, Block, Chapter, Chart, Heading, Sheet, Text
from fne_platform.report.claims import Effect, by_method, effects_in, headline, overall_effects
from fne_platform.report.evaluation import Evaluation, Published, main_preset, where
from fne_platform.report.tracing import missing, trace_effect, unanswered
from fne_platform.report.words import ABSENT

_MAIN_OUTCOMES = ("ln_jobs", "ln_gdp_per_head")
_CURVE_METHODS = ("quantile", "dose-response")

# Firms that are financed at first sight identify nothing, and so are not counted.
_FINANCED_FIRMS = """
WITH firms AS (
    SELECT
        avg(jobs) FILTER (year >= first_fne_year) AS jobs,
        sum(fne_real_brl) AS credit,
        count(*) FILTER (fne_brl > 0 AND fne_real_brl IS NULL) AS undeflated
    FROM core.firm_year
    WHERE year BETWEEN coalesce(?, year) AND coalesce(?, year) AND jobs > 0
        AND list_contains(?, state)
    GROUP BY firm
    HAVING min(year) < min(first_fne_year) AND max(year) >= min(first_fne_year)
)
SELECT count(*) AS firms, sum(jobs) AS jobs, if(sum(undeflated) = 0, sum(credit), NULL) AS credit
FROM firms
"""


def chapter(published: Published, study: str) -> Chapter:
    words = published.words
    title, question = words(f"{study}.title"), words(f"{study}.question")
    rows = overall_effects(published, study=study)
    widest = where(rows, treatment="any", sample="all")
    if widest.empty:
        absent = missing(published, study, study)
        answer = unanswered(question, "grid" if len(rows) else study, absent)
        if len(rows):
            answer = replace(answer, sentence=words("missing.any"))
        return Chapter(study, title, [replace(absent, advice=answer.sentence)], [answer])

    headlines = headlines_of(published, main_preset(widest))
    main, anchor = headlines[0], f"{study}-trace"
    jobs = list(_jobs(published, main))
    blocks: list[Block] = [
        Text(words(f"{study}.introduction")),
        *(chart for effect in headlines for chart in effect_charts.event_time(published, effect)),
        Heading(words("effects.estimators")),
        side_by_side(published, main_preset(widest)),
        *estimators(published, rows, main),
        *effect_charts.sensitivity(published, main),
        *_differences(published, rows, main),
        *presets(published, widest),
    ]
    if jobs:
        blocks += [Heading(words("efficacy.jobs_title")), Text(main.sentence), *jobs]
    blocks.append(trace_effect(published, main, anchor))
    answer = answer_for(published, question, main, anchor, jobs[:1])
    return Chapter(study, title, blocks, [answer])


def headlines_of(evaluation: Evaluation, rows: pd.DataFrame) -> list[Effect]:
    """One for each outcome, the main outcome first."""
    effects = [headline(evaluation, own) for _, own in rows.groupby("outcome", sort=False)]
    return sorted(effects, key=lambda effect: effect.row["outcome"] not in _MAIN_OUTCOMES)


def answer_for(
    evaluation: Evaluation, question: str, effect: Effect, link: str, more: Sequence[Text] = ()
) -> Answer:
    words = evaluation.words
    evidence = [Text(effect.evidence)] if effect.evidence else []
    if effect.grade != "supported" and effect.reasons:
        evidence.append(Text(words("page.why"), detail=effect.reasons))
    warnings = [words("preset.published_warning")] if effect.row["preset"] == "published" else []
    return Answer(question, effect.sentence, effect.grade, link, [*evidence, *more], warnings)


def estimators(evaluation: Evaluation, rows: pd.DataFrame, main: Effect) -> Iterator[Chart]:
    effects = effects_in(evaluation, by_method(_varying(rows, main, "method")))
    labels = [evaluation.words.name("method", effect.row["method"]) for effect in effects]
    yield from effect_charts.forest(evaluation, "method", effects, labels)


def side_by_side(evaluation: Evaluation, rows: pd.DataFrame) -> Sheet:
    """Outcomes down, estimators across."""
    words = evaluation.words
    methods = list(by_method(rows[~rows["method"].isin(_CURVE_METHODS)])["method"].unique())
    methods = methods or list(rows["method"].unique())
    cells = {(e.row["outcome"], e.row["method"]): _cell(e) for e in effects_in(evaluation, rows)}
    return Sheet(
        words("effects.side_by_side"),
        [words("column.outcome"), *(words.name("method", method) for method in methods)],
        [
            [
                Text(words.outcome(outcome)),
                *(cells.get((outcome, m), Text(ABSENT)) for m in methods),
            ]
            for outcome in rows["outcome"].unique()
        ],
        words("effects.table_units"),
    )


def presets(evaluation: Evaluation, rows: pd.DataFrame) -> Iterator[Block]:
    """What the official choices change, where both presets ran."""
    words, order = evaluation.words, ("recommended", "published")
    if rows["preset"].nunique() < len(order):
        return
    lines = []
    # The published preset takes logarithms of some outcomes that the recommended one does not.
    for _, of_outcome in rows.groupby(rows["outcome"].str.removeprefix("ln_"), sort=False):
        for method, pair in by_method(of_outcome).groupby("method", sort=False):
            cells = {e.row["preset"]: _cell(e, " ") for e in effects_in(evaluation, pair)}
            names = words.outcome(pair["outcome"].iloc[0]), words.name("method", method)
            lines.append([*map(Text, names), *(cells.get(name, Text(ABSENT)) for name in order)])
    header = [words("column.outcome"), words("column.method")]
    yield Heading(words("preset.title"))
    yield Text(words("preset.introduction"))
    yield Sheet(
        words("preset.table"),
        [*header, *(words.name("label", name) for name in order)],
        lines,
        words("effects.table_units"),
    )


def _cell(effect: Effect, separator: str = "\n") -> Text:
    return Text(effect.figures(separator), grade=effect.grade)


def _varying(rows: pd.DataFrame, effect: Effect, key: str) -> pd.DataFrame:
    """The rows whose specification is the effect's, but for one key."""
    return where(rows, **{name: value for name, value in effect.keys.items() if name != key})


def _differences(evaluation: Evaluation, rows: pd.DataFrame, main: Effect) -> Iterator[Block]:
    words = evaluation.words
    charts: list[Chart] = []
    for kind, name in (("sample", words.sample), ("treatment", words.treatment)):
        effects = effects_in(evaluation, _varying(rows, main, kind))
        labels = [name(effect.row[kind]) for effect in effects]
        charts += effect_charts.forest(evaluation, kind, effects, labels)
    for effect in effects_in(evaluation, _varying(rows, main, "method")):
        if effect.row["method"] in _CURVE_METHODS:
            charts += effect_charts.quantiles(evaluation, effect)
            charts += effect_charts.doses(evaluation, effect)
    if charts:
        yield Heading(words("effects.differences"))
        yield from charts


def _jobs(published: Published, effect: Effect) -> Iterator[Text]:
    """The effect as jobs and as reais lent per job, and then how these were reckoned."""
    if effect.row["outcome"] != "ln_jobs" or effect.verdict != "raised":
        return
    words, settings = published.words, published.settings
    window = [settings["efficacy"][end] for end in ("first_year", "last_year")]
    totals = published.query(_FINANCED_FIRMS, [*window, settings["states"]]).astype(float).iloc[0]
    if totals["firms"] < settings["min_cell_firms"] or pd.isna(effect.row["conf_low"]):
        return
    ends = ("estimate", "conf_low", "conf_high")
    jobs, low, high = (-totals["jobs"] * np.expm1(-effect.row[end]) for end in ends)

    def rounded(value: float) -> str:
        return words.count(float(f"{value:.3g}"))

    text = words("efficacy.jobs", jobs=rounded(jobs), low=rounded(low), high=rounded(high))
    if totals["credit"] > 0:
        cost, least, most = (rounded(totals["credit"] / n) for n in (jobs, high, low))
        text += words("efficacy.per_job", cost=cost, low=least, high=most)
    yield Text(f"{text}.")
    firms, held = words.count(totals["firms"]), words.count(totals["jobs"])
    yield Text(words("efficacy.jobs_method", firms=firms, jobs=held, year=settings["base_year"]))
