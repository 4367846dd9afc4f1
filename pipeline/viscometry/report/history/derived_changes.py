"""The rows that a run adds to the record for its derived values."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest
from math import inf
from typing import TypeAlias

from viscometry.lab.problems import listed
from viscometry.report.csv.columns import FILE_JOINT
from viscometry.report.history.reasons import Reasons
from viscometry.report.history.store import PublishedState
from viscometry.report.typed_text import inert, without_apostrophe

Row: TypeAlias = dict[str, str]
_ABSENT: Row = {"value": "", "u": ""}
_VALUE_CHANGE, _UNCERTAINTY_CHANGE = 1e-9, 0.1  # relative, as for the points


def _lines_not_in(table: str, other: str) -> list[Row]:
    header, *lines = table.split("\n")[:-1] or [""]
    kept = set(other.split("\n")) if other.startswith(f"{header}\n") else set()
    rows = csv.DictReader([header, *(line for line in lines if line not in kept)])
    return [{name: without_apostrophe(cell) for name, cell in row.items()} for row in rows]


def _liquid(row: Row) -> str:
    """The same in any order of the components."""
    names = row["system"].split(" + ")
    if row["solvent"] or row["solution"] or not (names[1:] and row["x1"]):
        solvent = set(row["solvent"].split(" + "))
        solutes = sorted(name for name in names if not any(name in (each, each.rpartition(" ")[0]) for each in solvent))
        text = row["solution"] or " + ".join(solutes) + f" in {row['solvent']}" * bool(row["solvent"])
    else:
        text = " + ".join(sorted(f"{name} {float(row.get(f'x{i}') or 0):.10g}" for i, name in enumerate(names, 1)))
    return text + f" ({row['sample']})" * (row["sample"] not in ("", row["system"]))


def _by_identity(rows: Iterable[Row]) -> dict[tuple[str, ...], list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[_liquid(row), *(row[name] for name in ("source", "T_K", "p_MPa", "quantity", "method"))].append(row)
    return found


def _differs(old: str, new: str, limit: float) -> bool:
    return old != new and not (old and new and abs(float(new) - float(old)) <= limit * abs(float(old)))


def _per_cent(part: str, whole: str) -> str:
    return f"{abs(100 * float(part) / float(whole)):.4g}" if part and whole and float(whole) else ""


def _files(row: Row) -> list[str]:
    return [row["file"], *filter(None, row["other_files"].split(FILE_JOINT))] if row is not _ABSENT else []


def derived_rows(
    old: PublishedState, new: PublishedState, why: Reasons, of_points: Mapping[str, Iterable[str]]
) -> Iterator[Row]:
    """`of_points` has the reasons that this run recorded for the points of each file.

    A value that comes with a new file needs no row of its own.
    """
    if not old.derived or old.derived == new.derived:
        return
    before, after = (_by_identity(_lines_not_in(a.derived, b.derived)) for a, b in ((old, new), (new, old)))
    for key in dict.fromkeys([*before, *after]):
        for was, now in zip_longest(before.get(key, ()), after.get(key, ()), fillvalue=_ABSENT):
            moved = _differs(was["value"], now["value"], _VALUE_CHANGE)
            files = list(dict.fromkeys(_files(now) + _files(was)))
            if not (moved or _differs(was["u"], now["u"], _UNCERTAINTY_CHANGE)):
                continue
            if was is _ABSENT and any(file not in old.inputs for file in files):
                continue
            reasons = [
                f"{reason} ({file})" if len(files) > 1 and reason.startswith(("file", "new file")) else reason
                for file in files
                for reason in of_points.get(file) or why.of_run(file)
            ]
            reason = listed(reasons or why.shared(""), 4) or "other runs of its series changed"
            yield _row(key[0], was, now, reason)


def _row(liquid: str, was: Row, now: Row, reason: str) -> Row:
    latest = was if now is _ABSENT else now
    both = was["value"] and now["value"] and float(was["value"])
    change = 100 * (float(now["value"]) - float(was["value"])) / abs(float(was["value"])) if both else inf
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
