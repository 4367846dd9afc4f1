"""What the authors must know before a manuscript's numbers are published."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.lab.problems import UNANSWERED, Problem, in_order, listed
from viscometry.report.figures.views import stamp
from viscometry.report.manuscript.study import Study, StudySystem, all_of
from viscometry.report.notation import plain
from viscometry.report.questions import FLAG_EXPLAINED
from viscometry.report.tables import journal
from viscometry.report.tables.fit_tables import model_name
from viscometry.report.typed_text import typed

NAME = "before-you-publish.txt"


@dataclass(frozen=True)
class Caveats:
    concerns: list[str]  # each in a few words; empty if there is none
    sections: dict[str, list[str]]

    @property
    def remark(self) -> str:
        """For the top of each document."""
        return f"Before you publish: {'; '.join(self.concerns)}. See {NAME}." * bool(self.concerns)

    def text(self, head: Sequence[str]) -> str:
        lines = [
            *head,
            "",
            self.remark.removesuffix(f" See {NAME}.") or "No point is flagged, and there is no warning.",
        ]
        for title, items in self.sections.items():
            lines += ["", title, *(f"  - {typed(plain(item))}" for item in items)] if items else []
        return "\n".join(lines) + "\n"


def _flagged(part: StudySystem) -> Iterator[str]:
    """Also those of other systems that lend it a pure liquid or a blank."""
    series = part.series
    for row in np.flatnonzero(series["flags"] != ""):
        sheet = f" [{series['sheet'][row]}]" * bool(series["sheet"][row])
        lent = ", of another system that this one may draw on" * (not series.own[row])
        state = f"{part.system.title}, {series.T[row]:g} K, {series.p[row] / 1e6:g} MPa{lent}"
        yield f"{series['file'][row]}{sheet}, line {series['line'][row]} ({state}): {series['flags'][row]}"


def _doubtful(study: Study) -> Iterator[str]:
    """Each caveat once, with all that it holds for."""
    found: dict[str, dict[str, dict[str, None]]] = {}  # caveat → system → what
    for part in study.parts:
        said = [
            (caveat, model_name(fit, with_scope=True))
            for fit in part.analysis.fits
            for caveat in (*(f"marked as {each}" for each in sorted(set(fit.status) - {""})), fit.note)
        ]
        said += [
            (f"marked as {value.status}", name)
            for name, outcomes in part.analysis.derived
            for each in outcomes
            for value in each.values
            if value.status
        ]
        for caveat, what in said:
            found.setdefault(caveat, {}).setdefault(part.system.title, {})[what] = None
    for caveat, systems in found.items():
        alike: dict[str, list[str]] = {}
        for title, names in systems.items() if caveat else ():
            alike.setdefault("; ".join(names), []).append(title)
        yield from (f"For {all_of(titles)}, {caveat}: {names}." for names, titles in alike.items())


def _unstated(study: Study) -> Iterator[str]:
    for part in study.parts:
        if missing := sorted({name for text in part.series["u_missing"][part.own] for name in text.split("; ")} - {""}):
            yield f"The uncertainties of {part.system.title} leave out: {', '.join(missing)}."
    compounds = [each for part in study.parts if not part.system.source for each in part.system.compounds]
    if bare := [each.name for each in compounds if not (each.supplier and each.purity)]:
        yield f"calibration/compounds.toml lacks the source or the purity of {listed(bare, 99)}."


def _count(items: Sequence[object], noun: str) -> str:
    return f"{len(items)} {noun}{'s' * (len(items) > 1)}" * bool(items)


def statement(study: Study, problems: Sequence[Problem], of_the_export: Sequence[str]) -> Caveats:
    """`problems` are those of the lab that may bear on these systems."""
    problems = in_order([*problems, *(each for part in study.parts for each in part.analysis.problems)])
    errors, warnings = ([str(p).partition(": ")[2] for p in problems if p.severity == s] for s in ("error", "warning"))
    flagged = [line for part in study.parts for line in _flagged(part)]
    has_unanswered = any(UNANSWERED in flags.split() for part in study.parts for flags in part.series["flags"])
    computed = [part.system.title for part in study.parts if stamp(part)]
    published = [part.system.title for part in study.parts if part.system.source]
    excluded = [str(each).partition(": ")[2] for each in problems if each.code == "excluded"]
    concerns = [
        f"the data of {listed(computed, 3)} are back-calculated, not measured" * bool(computed),
        f"{listed(published, 3)}: other people's published data" * bool(published),
        _count(flagged, "flagged point"),
        _count(errors, "error"),
        _count(warnings, "warning"),
        _count(excluded, "exclusion"),
    ]
    chosen = (
        "as you named them" if study.named else "chosen as the best for these very points; name others with --model"
    )
    origins = ((part, journal.provenance(part.system)) for part in study.parts)
    return Caveats(
        list(filter(None, concerns)),
        {
            "Where the data come from": [f"{part.system.title}. {text}" for part, text in origins if text],
            "Errors in the lab. What they name is missing, and may belong to these systems": errors,
            "Flagged points. They are in the tables, the figures and the fits like any other": flagged,
            "Open questions. Answer them, and export again": [FLAG_EXPLAINED] if has_unanswered else [],
            "Warnings": warnings,
            "Withdrawn, and so left out": excluded,
            "Fits and derived values with a caveat": list(_doubtful(study)),
            "Not stated": list(_unstated(study)),
            f"Models beside the points, {chosen}": list(study.models.values()),
            "What the figures leave out": list(of_the_export),
        },
    )
