"""When the last reports are truer than the new ones would be, so that a nightly run publishes nothing."""

from collections.abc import Sequence
from typing import Any

from viscometry.lab.layout import EXCLUSIONS, KEPT_EXCLUSIONS, RAW_DATA, REPORTS
from viscometry.lab.problems import Problem
from viscometry.report.history.store import PublishedState
from viscometry.workflow.publishing import manifest


def refusal(last: dict[str, Any], old: PublishedState, new: PublishedState, problems: Sequence[Problem]) -> str:
    """Return why the nightly run may not publish; empty if it may. `last` is the manifest of the last reports."""
    errors = [problem for problem in problems if problem.severity == "error"]
    return _all_points_lost(last, new, errors) or _exclusions_lost(old, new, errors)


def _all_points_lost(last: dict[str, Any], new: PublishedState, errors: list[Problem]) -> str:
    """Return the refusal of a nightly run that has no points where the last one had some; else empty."""
    points_before = last.get("summary", {}).get("points")
    if new.ledger or not points_before:
        return ""
    # A fault of the set-up is the cause, and those of the run files follow from it.
    cause = min(errors, key=lambda problem: problem.file.startswith(f"{RAW_DATA}/"), default=None)
    why = f"{cause.file}: {cause.message}" if cause else f"Is the share with {RAW_DATA}/ mounted?"
    return (
        f"No point would be published, where there were {points_before:,}. {why} "
        f"If the lab is meant to have none, delete {REPORTS}/{manifest.NAME}."
    )


def _exclusions_lost(old: PublishedState, new: PublishedState, errors: list[Problem]) -> str:
    """Return a refusal if a fault in exclusions.csv would let excluded points be published; else empty."""
    fault = next((problem for problem in errors if problem.file == EXCLUSIONS), None)
    if fault is None or KEPT_EXCLUSIONS in new.inputs:
        return ""
    any_is_lifted = any(set(notes) - set(new.withdrawals.get(file, [])) for file, notes in old.withdrawals.items())
    was_never_read = not old.inputs and not fault.line  # a first nightly run, and a fault of the whole file
    if not (any_is_lifted or was_never_read):
        return ""
    return (
        f"{EXCLUSIONS} cannot be read, and no earlier run has kept its exclusions, so withdrawn points would "
        f"be published. {fault.message}"
    )
