"""Whether a run is in the lab already. The few files that may be its copies are put to the workflow's own test."""

from viscometry.commands.lab_files import setup_files_of
from viscometry.lab.problems import Problem
from viscometry.lab.schema import Frame, stacked
from viscometry.page.inputs import LabState
from viscometry.page.session import LabSession
from viscometry.reduction.copies.choice import find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.copies.file_names import read_name
from viscometry.reduction.reduce import Reduced
from viscometry.workflow import snapshot
from viscometry.workflow.runner import runner_at_the_bench
from viscometry.workflow.storage import sha256

# Limits on the files that are compared, so that the answer stays quick.
_MOST_OF_A_KIND = 10
_LARGEST_BYTES = 200_000


def file_with_same_bytes(lab_state: LabState, content: bytes) -> str:
    """Return the run file of the lab that has this content; empty if there is none."""
    digest = sha256(content)
    same = (name for name, other_digest in lab_state.hashes.items() if other_digest == digest)
    return next(iter(snapshot.run_files(same)), "")


def copy_problems(session: LabSession, name: str, reduced: Reduced, decisions: Decisions) -> list[Problem]:
    """Return the problems that say that this file repeats runs of the lab's other files, or is repeated by them."""
    lab_state = session.watcher.last_state
    candidates = _possible_copies(lab_state, session.known_runs.table, name, reduced.run_fingerprints)
    if not candidates or len(reduced.run_fingerprints) == 0:
        return []
    shard = snapshot.shard_of(candidates, lab_state.files)
    runner = runner_at_the_bench(setup_files_of(session.lab), [shard], session.kept.cache)
    of_candidates = runner.reduced(runner.shard_keys[0])
    points = stacked([reduced.points, of_candidates.points])
    fingerprints = stacked([reduced.run_fingerprints, of_candidates.run_fingerprints])
    problems = find_copies(points, fingerprints, decisions | runner.decisions).problems
    return [problem for problem in problems if problem.file == name or name in problem.other_files]


def _possible_copies(lab_state: LabState, known_runs: Frame | None, name: str, fingerprints: Frame) -> set[str]:
    """Return the latest small run files that share readings with this one, are named like it, or have changed."""
    kinds = (_sharing_readings(known_runs, fingerprints), _of_like_name(lab_state, name), lab_state.changed)
    candidates = set()
    for names in kinds:
        run_files = snapshot.run_files(other for other in names if other != name)
        for other in lab_state.latest_first(run_files)[:_MOST_OF_A_KIND]:
            file_state = lab_state.files[other].state
            if file_state and file_state.size <= _LARGEST_BYTES:
                candidates.add(other)
    return candidates


def _sharing_readings(known_runs: Frame | None, fingerprints: Frame) -> list[str]:
    """Return the files with a run at the same state that begins or ends with the same values."""
    if known_runs is None:
        return []
    same_state = known_runs[known_runs["state"].isin(fingerprints["state"])]
    begins_alike = same_state["first_values"].isin(fingerprints["first_values"])
    ends_alike = same_state["last_values"].isin(fingerprints["last_values"])
    return list(same_state["file"][begins_alike | ends_alike].unique())


def _of_like_name(lab_state: LabState, name: str) -> list[str]:
    """Return the files of its folder whose names mark them as other versions of it."""
    parsed = read_name(name)
    similar = {other: read_name(other) for other in lab_state.files if parsed.original in other.casefold()}
    return [
        other
        for other, other_parsed in similar.items()
        if other_parsed.folder == parsed.folder and parsed.is_version_of(other_parsed)
    ]
