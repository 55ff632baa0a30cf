"""Errors in a `[[study]]` that only show against the data or the estimators."""

from collections.abc import Collection, Iterable

from fne_platform.errors import UserError, suggest
from fne_platform.settings.case_study import CaseStudy


def mistake(study: CaseStudy, key: str, problem: str) -> UserError:
    return UserError(f'fne.toml, study "{study.name}", {key}: {problem}')


def require_known(
    study: CaseStudy, key: str, names: Iterable[str], known: Collection[str], kind: str
) -> None:
    for name in names:
        if name not in known:
            raise mistake(study, key, f'"{name}" is not {kind}. {suggest(name, sorted(known))}')
