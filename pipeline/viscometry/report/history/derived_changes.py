"""The rows that a nightly run adds to the record for its derived values."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from math import inf
from typing import NamedTuple, TypeAlias

from viscometry.lab.problems import listed
from viscometry.report.csv.columns import FILE_JOINT
from viscometry.report.history.reasons import OTHER_RUNS, Reason, Reasons
from viscometry.report.history.store import UNCERTAINTY_CHANGE, VALUE_CHANGE, PublishedState
from viscometry.report.typed_text import inert, without_apostrophe

Row: TypeAlias = dict[str, str]
_ABSENT: Row = {"value": "", "u": ""}
_MOST_REASONS = 4


class _Identity(NamedTuple):
    """What makes a row of derived.csv the same value in two nightly runs."""

    liquid: str
    source: str
    T: str
    p: str
    quantity: str
    method: str


def _rows_not_in(table: str, other: str) -> list[Row]:
    """Return the rows of one derived.csv whose lines another does not have."""
    header, *lines = table.split("\n")[:-1] or [""]
    other_lines = set(other.split("\n")) if other.startswith(f"{header}\n") else set()
    rows = csv.DictReader([header, *(line for line in lines if line not in other_lines)])
    return [{name: without_apostrophe(cell) for name, cell in row.items()} for row in rows]


def _liquid(row: Row) -> str:
    """Return the row's liquid in words that are the same in any order of the components."""
    names = row["system"].split(" + ")
    if row["solution"]:
        text = row["solution"]
    elif row["solvent"]:
        text = f"{' + '.join(_solutes(names, row['solvent']))} in {row['solvent']}"
    elif len(names) > 1 and row["x1"]:
        text = " + ".join(sorted(f"{name} {float(row.get(f'x{i}') or 0):.10g}" for i, name in enumerate(names, 1)))
    else:
        text = " + ".join(sorted(names))
    return text if row["sample"] in ("", row["system"]) else f"{text} ({row['sample']})"


def _solutes(names: list[str], solvent: str) -> list[str]:
    """Return the names that are not in the cell `solvent`, which is such as "water" or "ethanol 0.2 + water 0.8"."""
    in_solvent = set()
    for part in solvent.split(" + "):
        without_fraction, _, _ = part.rpartition(" ")
        in_solvent |= {part, without_fraction}
    return sorted(name for name in names if name not in in_solvent)


def _by_identity(rows: Iterable[Row]) -> dict[_Identity, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        identity = _Identity(_liquid(row), row["source"], row["T_K"], row["p_MPa"], row["quantity"], row["method"])
        grouped[identity].append(row)
    return grouped


def _differs(old: str, new: str, limit: float) -> bool:
    """Return whether two cells differ by more than a relative limit. An empty one differs from any number."""
    if old == new:
        return False
    return not (old and new and abs(float(new) - float(old)) <= limit * abs(float(old)))


def _per_cent(part: str, whole: str) -> str:
    return f"{abs(100 * float(part) / float(whole)):.4g}" if part and whole and float(whole) else ""


def _files(row: Row) -> list[str]:
    if row is _ABSENT:
        return []
    return [row["file"], *filter(None, row["other_files"].split(FILE_JOINT))]


def derived_changes(
    old: PublishedState, new: PublishedState, why: Reasons, of_points: Mapping[str, Iterable[Reason]]
) -> Iterator[Row]:
    """Yield a row of the record for each derived value that has changed, come or gone.

    `of_points` has the reasons that this run recorded for the points of each file. A value that comes with a new file
    needs no row of its own.
    """
    if not old.derived or old.derived == new.derived:
        return
    before = _by_identity(_rows_not_in(old.derived, new.derived))
    after = _by_identity(_rows_not_in(new.derived, old.derived))
    for identity in dict.fromkeys([*before, *after]):
        for was, now in zip_longest(before.get(identity, ()), after.get(identity, ()), fillvalue=_ABSENT):
            value_differs = _differs(was["value"], now["value"], VALUE_CHANGE)
            if not (value_differs or _differs(was["u"], now["u"], UNCERTAINTY_CHANGE)):
                continue
            files = list(dict.fromkeys(_files(now) + _files(was)))
            if was is _ABSENT and any(file not in old.inputs for file in files):
                continue
            yield _row(identity.liquid, was, now, _why_changed(files, why, of_points))


def _why_changed(files: list[str], why: Reasons, of_points: Mapping[str, Iterable[Reason]]) -> str:
    texts = []
    for file in files:
        for reason in of_points.get(file) or why.of_run(file):
            texts.append(f"{reason.text} ({file})" if len(files) > 1 and reason.needs_file_name else reason.text)
    return listed(texts or [reason.text for reason in why.shared("")], _MOST_REASONS) or OTHER_RUNS.text


def _row(liquid: str, was: Row, now: Row, reason: str) -> Row:
    latest = was if now is _ABSENT else now
    can_be_compared = was["value"] and now["value"] and float(was["value"])
    change = 100 * (float(now["value"]) - float(was["value"])) / abs(float(was["value"])) if can_be_compared else inf
    return {
        "change": "derived",
        "reason": inert(reason),
        "file": inert(latest["file"]),
        "liquid": inert(liquid),
        **{name: latest[name] for name in ("line", "T_K", "p_MPa")},
        "points": latest["n"],
        "change_pct": f"{change:.4g}" if change < inf else "",
        "old_u_pct": _per_cent(was["u"], was["value"]),
        "u_pct": _per_cent(now["u"], now["value"]),
        **{name: latest[name] for name in ("quantity", "method", "unit")},
        "old_value": was["value"],
        "value": now["value"],
    }
