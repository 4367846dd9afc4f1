"""The warnings and questions about copies. In each, `twins` holds the rows of the file that gets the message first."""

from collections.abc import Sequence
from dataclasses import replace

from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Answer, Problem
from viscometry.reduction.copies.decisions import WhichCounts, answer
from viscometry.reduction.copies.differences import change_a_result, differences, lines
from viscometry.reduction.copies.versions import Twins, Version


def _comparison(twins: Sequence[Twins]) -> str:
    text = differences(twins)
    return f"They differ: {text}." if text else "Their readings are the same."


def _asking(problem: Problem, question: str, answers: Sequence[Answer]) -> Problem:
    choices = "; ".join(f"`{choice.setting}` ({choice.text})" for choice in answers)
    message = f"{problem.message} {question} In its [[files]] block of {answers[0].put_in}, put one of: {choices}."
    return replace(problem, message=message, question=question, answers=tuple(answers), finding=problem.message)


def which_counts(problem: Problem, other: str, twins: Sequence[Twins]) -> Problem:
    """Turn a warning into the question of which file counts."""
    file = problem.file
    both = answer("Both are real runs", file, other, WhichCounts.BOTH)
    if not change_a_result(twins):
        once = answer(f"It is a copy of {other}", file, other, WhichCounts.THAT)
        return _asking(problem, f"Is {file} a copy of {other}, or a run of its own?", [once, both])
    this = answer(f"{file} is right", file, other, WhichCounts.THIS)
    that = answer(f"{other} is right", file, other, WhichCounts.THAT)
    return _asking(problem, f"Which is right, {file} or {other}?", [this, that, both])


def possible_copy(file: str, other: str, twins: Sequence[Twins]) -> Problem:
    message = (
        f"In {lines([pair.here for pair in twins])} it may be a copy of {other}, or a run of its own. For now both "
        f"count. {_comparison(twins)}"
    )
    return which_counts(Problem(file, 0, "possible-copy", message, other_files=(other,)), other, twins)


def twin_of_excluded(file: str, excluded: Version, twins: Sequence[Twins], is_published: bool) -> Problem:
    """Return the question whether an exclusion was meant for one file, or for the run that two files hold."""
    message = (
        f"In {lines([pair.here for pair in twins])} it looks like a version of {excluded.file}, which is withdrawn "
        f"({excluded.reason or 'no reason given'}). For now it {'is published' if is_published else 'stays withdrawn'}"
        f". {_comparison(twins)}"
    )
    answers = [
        answer(f"Only that file: {file} is good", file, excluded.file, WhichCounts.THIS),
        answer("The run itself: withdraw it here too", file, excluded.file, WhichCounts.THAT),
    ]
    problem = Problem(
        file, 0, "possible-copy" if is_published else "duplicate-run", message, other_files=(excluded.file,)
    )
    return _asking(problem, f"Was only the file {excluded.file} withdrawn, or the run itself?", answers)


def gives_way(version: Version, other: str, twins: Sequence[Twins], other_counts: bool, counted: str) -> Problem:
    """Return the warning that rows of a file are left out. `counted` names those of its lines that do count."""
    rows = [pair.here for pair in twins]
    is_whole = len(rows) == len(version.rows)
    what = "The whole file repeats" if is_whole else f"In {lines(rows)} it repeats"
    if other_counts:
        sentences = [f"{what} {other}, which was used."]
    elif any(pair.there.has_exclusions for pair in twins):
        sentences = [
            f"{what} readings that are withdrawn in {other}, so such a point stays withdrawn.",
            f"To use the rest of it, list the same readings for both files in {EXCLUSIONS}.",
        ]
    else:
        sentences = [f"{what} what is withdrawn or has no result in {other}, and is left out."]
    sentences.append(_comparison(twins))
    if counted:
        sentences.append(f"This file is used for {counted}.")
    line = 0 if is_whole else rows[0].line
    return Problem(version.file, line, "duplicate-run", " ".join(sentences), other_files=(other,))


def with_advice(problem: Problem, other: str) -> Problem:
    """Add what to do about a copy that leaves no doubt."""
    both = answer("", problem.file, other, WhichCounts.BOTH)
    advice = f"Remove the copy. If both are real runs, put `{both.setting}` in its [[files]] block of {both.put_in}."
    return replace(problem, message=f"{problem.message} {advice}")
