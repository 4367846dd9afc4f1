"""When the last reports are truer than the new ones would be, so that a run publishes nothing."""

from collections.abc import Sequence
from typing import Any

from viscometry.lab.layout import EXCLUSIONS, KEPT_EXCLUSIONS, RAW_DATA, REPORTS
from viscometry.lab.problems import Problem
from viscometry.report.history.store import PublishedState
from viscometry.workflow.publishing import manifest


def refusal(last: dict[str, Any], old: PublishedState, new: PublishedState, problems: Sequence[Problem]) -> str:
    """Why; empty if the run may publish. `last` is the manifest."""
    errors = [problem for problem in problems if problem.severity == "error"]
    if not new.ledger and (had := last.get("summary", {}).get("points")):
        # A fault of the set-up is the cause, and those of the run files follow from it.
        cause = min(errors, key=lambda problem: problem.file.startswith(f"{RAW_DATA}/"), default=None)
        why = f"{cause.file}: {cause.message}" if cause else f"Is the share with {RAW_DATA}/ mounted?"
        return (
            f"No point would be published, where there were {had:,}. {why} "
            f"If the lab is meant to have none, delete {REPORTS}/{manifest.NAME}."
        )
    faults = [problem for problem in errors if problem.file == EXCLUSIONS]
    if faults and KEPT_EXCLUSIONS not in new.inputs:
        lifted = any(set(said) - set(new.withdrawals.get(file, [])) for file, said in old.withdrawals.items())
        if lifted or (not old.inputs and not faults[0].line):
            return (
                f"{EXCLUSIONS} cannot be read, and no earlier run has kept its exclusions, so withdrawn points would "
                f"be published. {faults[0].message}"
            )
    return ""
