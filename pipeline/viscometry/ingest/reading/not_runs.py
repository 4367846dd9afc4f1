"""Rows of a table that are no runs: means and other statistics, remarks, jottings, and rows marked as invalid.

A method named `sets_aside_…` tells whether a row is of its kind. If so, it has marked the row in the account.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.collector import Identity, RowEntry
from viscometry.ingest.grid import Cell, quoted, shown
from viscometry.ingest.meaning.cells import is_lost, looks_numeric
from viscometry.ingest.meaning.fields import NUMERIC, Aside
from viscometry.ingest.meaning.headings import is_summary, names_a_mean
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.words import is_unsound
from viscometry.ingest.reading.means import bare_label, is_mean_row, stands_out, stem, summarised
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.reading.views import View
from viscometry.ingest.remedies import CORRECT_OR_EXCLUDE

_MOST_REPEATS = 50  # that a row is compared with, as their possible mean
_LONGEST_LABEL = 24  # characters, of a statistic
_SCATTER = 0.2  # a number below this share of the times may be their standard deviation
_FOOT = 3  # the last rows of a table, where a sum or a jotting may stand
# the ratio to the times above from which a bare number is no repeat
_FAR = 2
_FAR_AFTER_A_GAP = 1.1
_SUMMARY = CellMark(CellUse.SET_ASIDE, "a mean or another statistic")


@dataclass
class RowSieve:
    """Is shown the rows of one view from the top, and holds back those that are no runs."""

    sheet: Sheet
    piece: Piece
    view: View
    repeats: list[list[Cell]] = field(default_factory=list)  # the cells of the last entries, if those are one point
    _after_mean: bool = False

    def sets_aside_labelled_statistic(self, number: int, line: int, cells: list[Cell]) -> bool:
        """Tell whether a row has a label such as "Mean", "SD" or "Oil A mean"."""
        block = self.piece.block
        for i, cell in enumerate(cells[: len(block.columns)]):
            if type(cell) is str and cell and (self._labels_a_summary(i, cells) or self._sums_up_a_sample(i, cells)):
                is_sure = self._after_mean or names_a_mean(cell) or block.columns[i].field != "sample"
                if not is_sure:
                    message = f"{quoted(cell)} was taken for a statistic. If it is a sample, give it a longer name."
                    self.sheet.report(line, "passed-over-line", message, about=[cell])
                self._mark_statistic(number, cells, _SUMMARY)
                return True
        return False

    def _mark_statistic(self, number: int, cells: list[Cell], mark: CellMark) -> None:
        self.sheet.mark_row(self.piece.block, number, cells, mark)
        self._after_mean = True

    def _labels_a_summary(self, i: int, cells: list[Cell]) -> bool:
        """Tell whether a cell names a statistic, and stands where a row's label would."""
        if len(cells[i]) > _LONGEST_LABEL or cells[i][0].isdigit() or not is_summary(cells[i]):
            return False
        if i in self.view.readings:  # in place of a time, "error" tells of a lost run
            return names_a_mean(cells[i]) or all(cell == "" for cell in cells[:i])
        column = self.piece.block.columns[i]
        if not any(cells[:i]):
            return i == 0 or column.field not in ("note", "operator", "origin", "status")
        # Beside a row's own label, SD may be somebody's initials.
        return column.field in (*NUMERIC, "sample", "components", "direction") or column.why == Aside.INDEX

    def _sums_up_a_sample(self, i: int, cells: list[Cell]) -> bool:
        """Tell whether a cell is like "A mean" under the rows of A, or "A SD" after that."""
        if self.piece.block.columns[i].field not in ("sample", "components"):
            return False
        label = summarised(cells[i])
        if not label:
            return False
        runs = [entry for entry in self.piece.entries if _label_of(entry.state.identity) == label]
        if not runs:
            return False
        if not names_a_mean(cells[i]):
            return self._after_mean  # "A max" alone may be another sample
        # "Aceite medio" may be a grade of oil, so the number must lie among the times, give or take 2 %.
        times = [t for entry in runs for t in entry.timings.t]
        is_in_seconds = self.view.has_plain_times and self.sheet.options.time_factor == 1
        if not (times and is_in_seconds):
            return True
        mean = self.sheet.numbers.plain(cells[self.view.readings[0]])
        return not (mean < 0.98 * min(times) or mean > 1.02 * max(times))

    def sets_aside_remark(self, number: int, line: int, cells: list[Cell]) -> bool:
        """Tell whether a row has nothing but words where its numbers should be."""
        written = [cells[i] for i in self.view.numeric if cells[i] != ""]
        if not written or any(looks_numeric(cell) or is_lost(cell) or mentions(cell).statements for cell in written):
            return False
        message = f"{quoted(written[0])} inside the table was not used. {CORRECT_OR_EXCLUDE}"
        self.sheet.report(line, "passed-over-line", message, about=[written[0]])
        self.sheet.mark_row(self.piece.block, number, cells, CellMark(CellUse.REPORTED, "a remark inside the table"))
        return True

    def sets_aside_invalid(self, number: int, line: int, cells: list[Cell]) -> bool:
        """Tell whether a column of status marks a row as unsound."""
        for i, column in enumerate(self.piece.block.columns):
            if column.field != "status":
                continue
            written = shown(cells[i])
            status = dict(self.sheet.options.read_as).get(written, written)
            if status and is_unsound(status, column.heading):
                message = f"This row was left out, since it has {quoted(cells[i])} under {quoted(column.heading)}."
                self.sheet.report(line, "passed-over", message)
                self.sheet.mark_row(self.piece.block, number, cells, CellMark(CellUse.REPORTED, "marked as invalid"))
                return True
        return False

    def sets_aside_mean(self, entry: RowEntry, cells: list[Cell], is_worded: bool) -> bool:
        """Tell whether a row is the mean of the repeats above it, or a statistic that follows that."""
        before = self.piece.entries[-1].state.identity
        point = entry.state.identity
        after_mean = self._after_mean
        self._after_mean = False
        is_a_repeat = before == point
        if is_a_repeat or (is_worded and _differs_by_a_word(before, point)):
            if is_worded and self._is_remarked_as_statistic(entry, cells):
                self._mark_statistic(entry.row, cells, _SUMMARY)
                return True
            if self._sets_aside_unlabelled_statistic(entry, cells, after_mean):
                return True
        if not is_a_repeat:
            self.repeats = []
        return False

    def _is_remarked_as_statistic(self, entry: RowEntry, cells: list[Cell]) -> bool:
        remark = self._statistic_in_remarks(cells) if self.repeats else ""
        # In a lone row, or in every row, "mean" says only how its time was got.
        if not remark or self._statistic_in_remarks(self.repeats[0]):
            return False
        is_small = max(entry.timings.t, default=1) < _SCATTER * min(self.piece.entries[-1].timings.t, default=0)
        return names_a_mean(remark) or is_small

    def _statistic_in_remarks(self, cells: list[Cell]) -> str:
        """Return the word for a statistic in a row's columns of remarks, if there is one."""
        columns = self.piece.block.columns
        remarks = (cell for i, cell in enumerate(cells) if i >= len(columns) or columns[i].field in ("note", ""))
        return next((cell for cell in remarks if type(cell) is str and is_summary(re.sub(r"\d+", "", cell))), "")

    @cached_property
    def _label_columns(self) -> list[int]:
        return [
            i
            for i, column in enumerate(self.piece.block.columns)
            if column.why == Aside.INDEX or column.field == "sample" or (i == 0 and not column.field)
        ]

    def _sets_aside_unlabelled_statistic(self, entry: RowEntry, cells: list[Cell], after_mean: bool) -> bool:
        """Tell whether a row's numbers show it to be a statistic, where no known word does."""
        times = entry.timings.t
        repeats = self.repeats
        if not (1 < len(repeats) <= _MOST_REPEATS and times) or self.sheet.place.source:
            return False
        has_odd_label = stands_out(cells, repeats, self._label_columns)
        above = [repeat.timings.t for repeat in self.piece.entries[-len(repeats) :]]
        is_small = max(times) < _SCATTER * min(min(row, default=0) for row in above)
        is_a_deviation = has_odd_label and after_mean and is_small
        if not (is_mean_row(times, above, has_odd_label) or is_a_deviation):
            return False
        if is_small:
            what = "follows a mean and is far below the repeats"
            label = "SD"
        else:
            what = "equals the mean of those above it"
            label = "mean"
        message = (
            f'This row {what}, so it was not taken as a repeat. Label it "{label}", or number it like the repeats.'
        )
        self.sheet.report(entry.line, "passed-over-line", message)
        self._mark_statistic(entry.row, cells, CellMark(CellUse.REPORTED, _SUMMARY.meaning))
        return True

    def sets_aside_jotting(self, entry: RowEntry, cells: list[Cell]) -> bool:
        """Tell whether bare numbers at the foot of a table are far from the times above them, as a sum is."""
        block = self.piece.block
        point = entry.state.identity
        times = entry.timings.t
        if not times or all(number != entry.row for number, _ in block.rows[-_FOOT:]):
            return False
        last = self.piece.entries[-1] if self.piece.entries else self._last_before_a_remark(point)
        if not last or not last.timings.t or last.state.identity != point:
            return False
        ratio = median(times) / median(last.timings.t)
        is_after_a_gap = not block.column_lines and entry.row > last.line + 1
        if max(ratio, 1 / ratio) < (_FAR_AFTER_A_GAP if is_after_a_gap else _FAR):
            return False
        message = f"{times[0]:g} s has no conditions beside it, and is far from the times above it."
        self.sheet.report(entry.timings.line[0], "bad-row", f"{message} {CORRECT_OR_EXCLUDE}")
        self.sheet.mark_row(block, entry.row, cells, CellMark(CellUse.REPORTED, "a number under the table"))
        return True

    def _last_before_a_remark(self, point: Identity) -> RowEntry | None:
        """Return the point's last entry in an earlier block of this table. A remark parts a table into blocks."""
        for piece in reversed(self.sheet.pieces):
            is_this_table = piece.block.line == self.piece.block.line
            if is_this_table and piece.entries and piece.entries[-1].state.identity == point:
                return piece.entries[-1]
        return None


def _label_of(point: Identity) -> str:
    return bare_label(point.sample or " ".join(point.components))


def _differs_by_a_word(before: Identity, point: Identity) -> bool:
    """Tell whether two points differ at most in their labels, and the second label is a word with no number.

    Such a word may mean "mean".
    """
    return before._replace(sample=point.sample) == point and stem(point.sample) == point.sample.lower()
