"""Why a file's values differ from those published earlier: whatever changed among the things that they depend on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.problems import Problem, listed
from viscometry.report.history.store import PublishedState

_MOST_LISTED = 3


class Reason(NamedTuple):
    text: str
    needs_file_name: bool = False  # it says "file", which is not enough for a value that rests on several


NEW_FILE = Reason("new file", needs_file_name=True)
OTHER_RUNS = Reason("other runs of its series changed")  # where nothing else is known to have changed
_FILE_REMOVED = Reason("file removed", needs_file_name=True)
_FILE_EDITED = Reason("file edited", needs_file_name=True)


def in_one(reasons: Sequence[Reason]) -> Reason:
    """Join several reasons into one for a row of the record. With no reasons, return `OTHER_RUNS`."""
    if not reasons:
        return OTHER_RUNS
    return Reason("; ".join(reason.text for reason in reasons), reasons[0].needs_file_name)


class Reasons:
    """What changed between two published states."""

    def __init__(self, old: PublishedState, new: PublishedState, problems: Sequence[Problem]) -> None:
        self.old = old
        self.new = new
        self._changed_calibrations = sorted(
            name
            for name in {*old.inputs, *new.inputs}
            if name.startswith(f"{layout.CALIBRATION}/") and (self._has_changed(name) or self._exclusions_differ(name))
        )
        self._first_fault = {problem.file: problem.code for problem in reversed(problems) if rejects_runs(problem)}
        self._broken_settings = {
            problem.file for problem in problems if problem.severity == "error" and problem.file.endswith(".toml")
        }
        self._cache: dict[tuple[str, str], list[Reason]] = {}

    def of(self, file: str, instrument: str = "") -> list[Reason]:
        """Return why a file's points changed. It is empty if nothing that they depend on is known to have."""
        if (file, instrument) not in self._cache:
            reasons = self.of_run(file)
            if self.old.inputs and file in self.new.inputs:
                reasons += self.shared(instrument)
                if file in self._first_fault:
                    reasons.append(Reason(f"see problems.csv: {self._first_fault[file]}"))
            self._cache[file, instrument] = reasons
        return self._cache[file, instrument]

    def of_run(self, file: str) -> list[Reason]:
        """Return the reasons that are particular to one run file, without the `shared` ones.

        They also explain points that have only relative viscosities, and so no row in the record.
        """
        if not self.old.inputs:
            return []
        if file not in self.new.inputs:
            return [_FILE_REMOVED]
        reasons = [_FILE_EDITED] if self._has_changed(file) else []
        reasons += [Reason(f"{name} changed") for name in self._changed_defaults(file)]
        old_exclusions = set(self.old.withdrawals.get(file, []))
        new_exclusions = set(self.new.withdrawals.get(file, []))
        if added := new_exclusions - old_exclusions:
            reasons.append(Reason(f"exclusion ({listed(sorted(added), _MOST_LISTED)})"))
        elif new_exclusions != old_exclusions:
            reasons.append(Reason("exclusion lifted"))
        return reasons + [Reason(text) for text in self._in_related_files(file)]

    def shared(self, instrument: str) -> list[Reason]:
        """Return the reasons that do not depend on the run file. Without an instrument, every calibration counts."""
        own_files = (f"{layout.CALIBRATION}/{instrument}.toml", layout.COMPOUNDS)
        by_event = defaultdict(list)
        for name in self._changed_calibrations:
            is_in_a_subfolder = name.count("/") > 1
            if instrument and name not in own_files and not is_in_a_subfolder:
                continue
            if name not in self.new.inputs:
                by_event["calibration file removed"].append(name)
            elif name in self._broken_settings:
                by_event["fault in a calibration file"].append(name)
            else:
                by_event["recalibration"].append(name)
        reasons = [Reason(f"{event} ({listed(names, _MOST_LISTED)})") for event, names in by_event.items()]
        if self._has_changed(layout.SETTINGS):
            reasons.append(Reason(f"{layout.SETTINGS} changed"))
        if self.old.code != self.new.code:
            reasons.append(Reason("new version of viscometry or its libraries"))
        return reasons

    def _has_changed(self, name: str) -> bool:
        return self.old.inputs.get(name) != self.new.inputs.get(name)

    def _exclusions_differ(self, name: str) -> bool:
        return self.old.withdrawals.get(name) != self.new.withdrawals.get(name)

    def _changed_defaults(self, file: str) -> list[str]:
        return [name for name in layout.defaults_for(file) if self._has_changed(name)]

    def _in_related_files(self, file: str) -> Iterator[str]:
        """Yield what changed in the files of densities and reference runs that a file rests on, or did."""
        old_related = set(self.old.lenders.get(file, []))
        new_related = set(self.new.lenders.get(file, []))
        for name in sorted(old_related | new_related):
            if self._has_changed(name):
                yield f"{name} {self._what_happened_to(name)}"
            elif self._exclusions_differ(name):
                yield f"exclusions in {name} changed"
            elif defaults := self._changed_defaults(name):
                yield f"{name} is read with a changed {defaults[-1]}"
            elif name not in old_related:
                yield f"now rests on {name}"
            elif name not in new_related:
                yield f"no longer rests on {name}"

    def _what_happened_to(self, changed_file: str) -> str:
        if changed_file not in self.new.inputs:
            return "removed"
        return "edited" if changed_file in self.old.inputs else "added"


def rejects_runs(problem: Problem) -> bool:
    """Return whether a problem keeps runs of its file out of the reports."""
    return problem.severity == "error" or problem.code == "duplicate-run"
