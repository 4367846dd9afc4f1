"""The account of a run file's cells, as `viscometry check` prints it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from viscometry.ingest.account import Account, CellMark, CellUse
from viscometry.ingest.grid import Spot

_MOST_SPOTS = 4


def describe(accounts: Iterable[Account]) -> Iterator[str]:
    """Yield the lines that say how each heading, name and cell of a file was read."""
    for account in accounts:
        yield f"{account.file}, sheet {account.sheet}" if account.sheet else account.file
        yield from (f"  {heading:24} {meaning}" for heading, meaning in account.headings.items())
        for name, mark in account.names.items():
            if mark.use != CellUse.SET_ASIDE:
                yield f'  The name "{name}" was {mark.use}: {mark.meaning}.'
        yield from _cells(account)


def _cells(account: Account) -> Iterator[str]:
    """Yield how many cells had each use, and where those stand that were not used."""
    counts: Counter[CellMark] = Counter()
    spots: dict[CellMark, list[Spot]] = defaultdict(list)
    for spot, _, mark in account.cells():
        counts[mark] += 1
        if counts[mark] <= _MOST_SPOTS:
            spots[mark].append(spot)
    if not counts:
        return
    totals = {use: sum(count for mark, count in counts.items() if mark.use == use) for use in CellUse}
    yield f"  Cells: {', '.join(f'{total} {use}' for use, total in totals.items() if total)}."
    for mark, count in counts.items():
        if mark.use != CellUse.USED:
            more = f" and {count - _MOST_SPOTS} more" if count > _MOST_SPOTS else ""
            yield f"    {mark.use}: {mark.meaning} ({', '.join(map(str, spots[mark]))}{more})"
