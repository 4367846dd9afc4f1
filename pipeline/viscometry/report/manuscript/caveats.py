"""What the authors must know before a manuscript's numbers are published."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.lab.problems import UNANSWERED, Problem, in_order, listed
from viscometry.report.figures.chart import stamp_of
from viscometry.report.manuscript.study import Study, StudySystem, all_of
from viscometry.report.notation import plain
from viscometry.report.questions import FLAG_EXPLAINED
from viscometry.report.tables import wording
from viscometry.report.tables.fit_tables import model_name
from viscometry.report.typed_text import typed

NAME = "before-you-publish.txt"
_MOST_SYSTEMS_NAMED = 3  # in the remark
_MOST_COMPOUNDS_NAMED = 99


@dataclass(frozen=True)
class Caveats:
    concerns: list[str]  # each in a few words; empty if there is none
    sections: dict[str, list[str]]  # the items under each title

    @property
    def summary(self) -> str:
        return f"Before you publish: {'; '.join(self.concerns)}." if self.concerns else ""

    @property
    def remark(self) -> str:
        """The sentences at the top of each document."""
        return f"{self.summary} See {NAME}." if self.concerns else ""

    def text(self, head: Sequence[str]) -> str:
        """Return the whole file, beginning with the lines of `head`."""
        lines = [*head, "", self.summary or "No point is flagged, and there is no warning."]
        for title, items in self.sections.items():
            if items:
                lines += ["", title, *(f"  - {typed(plain(item))}" for item in items)]
        return "\n".join(lines) + "\n"


def _flagged_points(part: StudySystem) -> Iterator[str]:
    """Yield a line for each flagged point, also of other systems that this one takes a pure liquid or a blank from."""
    points = part.points
    for row in np.flatnonzero(points["flags"] != ""):
        file = points["file"][row]
        if points["sheet"][row]:
            file += f" [{points['sheet'][row]}]"
        state = f"{part.system.title}, {points.T[row]:g} K, {points.p[row] / 1e6:g} MPa"
        if not points.own[row]:
            state += ", of another system that this one may draw on"
        yield f"{file}, line {points['line'][row]} ({state}): {points['flags'][row]}"


def _caveats_of(part: StudySystem) -> Iterator[tuple[str, str]]:
    """Yield each caveat of a system's fits and derived values, with the name of the model or derivation."""
    for fit in part.analysis.fits:
        name = model_name(fit, with_scope=True)
        for status in sorted(set(fit.status) - {""}):
            yield f"marked as {status}", name
        if fit.note:
            yield fit.note, name
    for derivation, outcomes in part.analysis.derived:
        for outcome in outcomes:
            yield from ((f"marked as {value.status}", derivation) for value in outcome.values if value.status)


def _results_with_caveats(study: Study) -> Iterator[str]:
    """Yield each caveat once, with all the systems and results that it holds for."""
    names = defaultdict[str, dict[str, list[str]]](dict)  # of the results, by caveat and then by system
    for part in study.parts:
        for caveat, name in _caveats_of(part):
            names[caveat].setdefault(part.system.title, []).append(name)
    for caveat, by_system in names.items():
        systems_by_results = defaultdict(list)
        for title, results in by_system.items():
            systems_by_results["; ".join(dict.fromkeys(results))].append(title)
        for listed_results, titles in systems_by_results.items():
            yield f"For {all_of(titles)}, {caveat}: {listed_results}."


def _not_stated(study: Study) -> Iterator[str]:
    for part in study.parts:
        missing = {name for names in part.points["u_missing"][part.own] for name in names.split("; ")} - {""}
        if missing:
            yield f"The uncertainties of {part.system.title} leave out: {', '.join(sorted(missing))}."
    measured_here = [part.system for part in study.parts if not part.system.source]
    compounds = [compound for system in measured_here for compound in system.compounds]
    if undescribed := [compound.name for compound in compounds if not (compound.supplier and compound.purity)]:
        names = listed(undescribed, _MOST_COMPOUNDS_NAMED)
        yield f"calibration/compounds.toml lacks the source or the purity of {names}."


def _concerns_about_origin(study: Study) -> Iterator[str]:
    if back_calculated := [part.system.title for part in study.parts if stamp_of(part.points["origin"])]:
        yield f"the data of {listed(back_calculated, _MOST_SYSTEMS_NAMED)} are back-calculated, not measured"
    if published := [part.system.title for part in study.parts if part.system.source]:
        yield f"{listed(published, _MOST_SYSTEMS_NAMED)}: other people's published data"


def _counted(items: Sequence[object], noun: str) -> str:
    return f"1 {noun}" if len(items) == 1 else f"{len(items)} {noun}s"


def _without_severity(problem: Problem) -> str:
    return f"{problem.place}: {problem.message}"


def collect(study: Study, problems: Sequence[Problem], shortfalls: Sequence[str]) -> Caveats:
    """Return all that the authors must know.

    `problems` are those of the lab that may bear on these systems, and `shortfalls` say what the figures leave out.
    """
    problems = in_order([*problems, *(problem for part in study.parts for problem in part.analysis.problems)])
    errors = [_without_severity(problem) for problem in problems if problem.severity == "error"]
    warnings = [_without_severity(problem) for problem in problems if problem.severity == "warning"]
    exclusions = [_without_severity(problem) for problem in problems if problem.code == "excluded"]
    flagged = [line for part in study.parts for line in _flagged_points(part)]
    has_unanswered = any(UNANSWERED in flags.split() for part in study.parts for flags in part.points["flags"])
    to_count = {"flagged point": flagged, "error": errors, "warning": warnings, "exclusion": exclusions}
    counts = [_counted(items, noun) for noun, items in to_count.items() if items]
    origins = [(part.system.title, wording.provenance(part.system)) for part in study.parts]
    if study.named:
        how_chosen = "as you named them"
    else:
        how_chosen = "chosen as the best for these very points; name others with --model"
    return Caveats(
        [*_concerns_about_origin(study), *counts],
        {
            "Where the data come from": [f"{title}. {origin}" for title, origin in origins if origin],
            "Errors in the lab. What they name is missing, and may belong to these systems": errors,
            "Flagged points. They are in the tables, the figures and the fits like any other": flagged,
            "Open questions. Answer them, and export again": [FLAG_EXPLAINED] if has_unanswered else [],
            "Warnings": warnings,
            "Withdrawn, and so left out": exclusions,
            "Fits and derived values with a caveat": list(_results_with_caveats(study)),
            "Not stated": list(_not_stated(study)),
            f"Models beside the points, {how_chosen}": list(study.models.values()),
            "What the figures leave out": list(shortfalls),
        },
    )
