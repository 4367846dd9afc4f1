"""Why a file's values differ from those published earlier: whatever changed among the things that they depend on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from viscometry.lab import layout
from viscometry.lab.problems import Problem, listed
from viscometry.report.history.store import PublishedState


class Reasons:
    def __init__(self, old: PublishedState, new: PublishedState, problems: Sequence[Problem]) -> None:
        self.old, self.new = old, new
        self.calibration = sorted(
            name
            for name in {*old.inputs, *new.inputs}
            if name.startswith(f"{layout.CALIBRATION}/")
            and (self._changed(name) or old.withdrawals.get(name) != new.withdrawals.get(name))
        )
        self.faults = {p.file: p.code for p in reversed(problems) if p.severity == "error" or p.code == "duplicate-run"}
        self.broken = {p.file for p in problems if p.severity == "error" and p.file.endswith(".toml")}
        self.known: dict[tuple[str, str], list[str]] = {}

    def of(self, file: str, instrument: str = "") -> list[str]:
        """Empty if nothing that the file depends on is known to have changed."""
        if (file, instrument) not in self.known:
            self.known[file, instrument] = list(self._found(file, instrument)) if self.old.inputs else []
        return self.known[file, instrument]

    def of_run(self, file: str) -> list[str]:
        """Only those that are the file's own, for points that have ratios and so no row of their own in the record."""
        shared = set(self.shared(""))
        return [each for each in self.of(file) if each not in shared and not each.startswith("see problems.csv")]

    def _changed(self, name: str) -> bool:
        return self.old.inputs.get(name) != self.new.inputs.get(name)

    def _found(self, file: str, instrument: str) -> Iterator[str]:
        old, new = self.old, self.new
        if file not in new.inputs:
            yield "file removed"
            return
        if self._changed(file):
            yield "file edited"
        yield from (f"{name} changed" for name in layout.defaults_for(file) if self._changed(name))
        was, now = (set(each.withdrawals.get(file, [])) for each in (old, new))
        if was != now:
            yield f"exclusion ({listed(sorted(now - was), 3)})" if now - was else "exclusion lifted"
        yield from self._of_lenders(file)
        yield from self.shared(instrument)
        if file in self.faults:
            yield f"see problems.csv: {self.faults[file]}"

    def _of_lenders(self, file: str) -> Iterator[str]:
        """Files of densities and reference runs, which it rests on or did."""
        old, new = self.old, self.new
        was, now = (set(each.lenders.get(file, [])) for each in (old, new))
        for name in sorted(was | now):
            if self._changed(name):
                event = "removed" if name not in new.inputs else "edited" if name in old.inputs else "added"
                yield f"{name} {event}"
            elif old.withdrawals.get(name) != new.withdrawals.get(name):
                yield f"exclusions in {name} changed"
            elif changed := [each for each in layout.defaults_for(name) if self._changed(each)]:
                yield f"{name} is read with a changed {changed[-1]}"
            elif (name in was) != (name in now):
                yield f"{'now' if name in now else 'no longer'} rests on {name}"

    def shared(self, instrument: str) -> Iterator[str]:
        """Those that do not depend on the run file."""
        own = (f"{layout.CALIBRATION}/{instrument}.toml", layout.COMPOUNDS)
        relevant = [name for name in self.calibration if name.count("/") > 1 or name in own or not instrument]
        by_event = defaultdict(list)
        for name in relevant:
            if name not in self.new.inputs:
                by_event["calibration file removed"].append(name)
            else:
                by_event["fault in a calibration file" if name in self.broken else "recalibration"].append(name)
        yield from (f"{event} ({listed(names, 3)})" for event, names in by_event.items())
        if self._changed(layout.SETTINGS):
            yield f"{layout.SETTINGS} changed"
        if self.old.code != self.new.code:
            yield "new version of viscometry or its libraries"
