"""Whether a run is in the lab already. The few files that may be its twins are put to the workflow's own test."""

from viscometry.commands.lab_files import setup_files_of
from viscometry.lab.problems import Problem
from viscometry.lab.schema import Frame, stacked
from viscometry.page.inputs import Look
from viscometry.page.session import LabSession
from viscometry.reduction.copies.choice import find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.copies.file_names import read_name
from viscometry.reduction.reduce import Reduced
from viscometry.workflow import snapshot
from viscometry.workflow.runner import runner_at_the_bench
from viscometry.workflow.storage import sha256

_MOST_OF_A_KIND, _LARGEST = 10, 200_000  # files and bytes, so that the answer stays quick


def same_bytes(look: Look, content: bytes) -> str:
    """The run file of the lab that has this content; empty if there is none."""
    digest = sha256(content)
    return next(iter(snapshot.run_files(name for name, each in look.hashes.items() if each == digest)), "")


def copy_problems(desk: LabSession, name: str, own: Reduced, decisions: Decisions) -> list[Problem]:
    look = desk.watcher.last_look
    kinds = (_sharing_readings(desk.known_runs.table, own.prints), _of_like_name(look, name), look.changed)
    others = {
        other
        for kind in kinds
        for other in look.latest(snapshot.run_files(each for each in kind if each != name))[:_MOST_OF_A_KIND]
        if (state := look.found[other].state) and state.size <= _LARGEST
    }
    if not (others and len(own.prints)):
        return []
    runner = runner_at_the_bench(setup_files_of(desk.lab), [snapshot.shard_of(others, look.found)], desk.kept.cache)
    parts = [own, runner.reduced(runner.shard_keys[0])]
    points, prints = stacked([part.points for part in parts]), stacked([part.prints for part in parts])
    problems = find_copies(points, prints, decisions | runner.decisions).problems
    return [each for each in problems if each.file == name or name in each.other_files]


def _sharing_readings(known: Frame | None, prints: Frame) -> list[str]:
    if known is None:
        return []
    near = known[known["state"].isin(prints["state"])]
    alike = near["first_values"].isin(prints["first_values"]) | near["last_values"].isin(prints["last_values"])
    return list(near["file"][alike].unique())


def _of_like_name(look: Look, name: str) -> list[str]:
    own = read_name(name)
    near = (each for each in look.found if own.original in each.casefold())
    return [each for each in near if (other := read_name(each)).folder == own.folder and own.is_version_of(other)]
