"""Tables whose readings would be pooled or counted twice: under titles that are not understood, or as own results."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.fields import Aside
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_text, read_text_as
from viscometry.ingest.resolving.repeats import AS_REPEATS
from viscometry.lab.problems import Answer

_MOST_TITLES = 50  # in one answer
_POOLED = "would be pooled with readings that differ"


def _mean_readings(piece: Piece) -> dict[Identity, float]:
    """Return each point's mean time, or else its mean viscosity; 0 if it has neither."""
    readings: dict[Identity, list[float]] = defaultdict(list)
    for entry in piece.entries:
        values = entry.timings.t or [entry.state.values.eta, entry.state.values.nu]
        readings[entry.state.identity] += [value for value in values if value > 0]
    return {point: fmean(values) if values else 0.0 for point, values in readings.items()}


def check_titles(sheet: Sheet) -> None:
    """Ask about titles that were not understood. One may name another liquid or state than the table before had."""
    if len(sheet.pieces) < 2:
        return
    earlier: dict[Identity, tuple[Piece, float]] = {}
    for piece in sheet.pieces:
        means = _mean_readings(piece)
        if earlier and not piece.withheld and (piece.title or piece.block.titles):
            clash = []
            for point, mean in means.items():
                earlier_piece, earlier_mean = earlier.get(point, (piece, mean))
                if abs(mean - earlier_mean) > AS_REPEATS * mean:
                    clash.append(earlier_piece)
            if any(column.is_title_made_up and column.title == piece.title for column in piece.block.columns):
                _report_untitled(sheet, piece, clash)
            else:
                _ask_about_title(sheet, piece, clash)
            if clash:
                for pooled in (piece, *clash):
                    pooled.withheld = _POOLED
        earlier |= {point: (piece, mean) for point, mean in means.items() if point not in earlier}


def _report_untitled(sheet: Sheet, piece: Piece, clash: list[Piece]) -> None:
    """Report a further round of headings that has no title. `clash` has the earlier pieces that it differs from."""
    fate = f"They differ by more than {AS_REPEATS:.0%}, so none was used" if clash else "They count as further repeats"
    sheet.report(
        piece.block.line,
        "conflicting-statement" if clash else "passed-over-line",
        f"The headings of the times come again, and nothing says what differs. {fate}. Give each repeat a number of "
        'its own, or write what differs over each group, as in "sample: ..." or "T: ...".',
    )


def _title(piece: Piece) -> str:
    return piece.title or (piece.block.titles[-1].text if piece.block.titles else "")


def _ask_about_title(sheet: Sheet, piece: Piece, clash: list[Piece]) -> None:
    """Ask what a piece's title says. `clash` has the earlier pieces with other readings at its points."""
    block = piece.block
    title = _title(piece)
    line = block.line if piece.title else block.titles[-1].line
    fresh = {
        statement.column.topic for statement in piece.taken if statement.line and statement.section == block.section
    }
    names_its_liquid = (fresh | piece.in_columns) & {"sample", "components", "solute"}
    if not clash and (names_its_liquid or not piece.entries):
        return
    titles = list(dict.fromkeys(filter(None, map(_title, sheet.pieces))))[:_MOST_TITLES]
    as_samples = "\n".join(read_text_as(text, f"sample: {text}", "").setting for text in titles)
    as_nothing = "\n".join(ignore_text(text).setting for text in titles)
    answers = [Answer("Each title names a sample", as_samples), Answer("They change nothing", as_nothing)]
    question = "What do the titles of the tables say?"
    if clash:
        finding = (
            f"The readings under {quoted(title)} would count as repeats of others that differ by more than "
            f'{AS_REPEATS:.0%}, so neither was used. State what differs, as in "sample: ..." or "T: ...".'
        )
        sheet.ask(Question("conflicting-statement", finding, question, answers, about=[title]), line, ())
    else:
        finding = (
            f"{quoted(title)} was not understood, "
            "so its readings count as those of the same liquid and state as before."
        )
        sheet.ask(Question("passed-over-line", finding, question, answers, about=[title]), line, [piece])


def _what_and_where(point: Identity) -> tuple[object, ...]:
    """Return a point's liquid and state, rounded as a table of results may have them: to 1 K and 1 MPa."""
    shares = tuple(round(share, 3) for share in point.fractions)
    liquid = (point.components, shares) if point.components else point.sample
    return liquid, point.concentrations, round(point.T), round(point.p / 1e6)


def set_aside_own_results(sheets: Sequence[Sheet]) -> None:
    """Withhold a table of viscosities at the very points that the file has times for. It is the owner's working."""
    pieces = [
        (sheet, piece) for sheet in sheets for piece in sheet.pieces if piece.entries and not sheet.densities_only
    ]
    typed = [(sheet, piece) for sheet, piece in pieces if not any(entry.timings.t for entry in piece.entries)]
    if not typed or len(typed) == len(pieces):
        return
    timed = {_what_and_where(entry.state.identity) for _, piece in pieces for entry in piece.entries if entry.timings.t}
    for sheet, piece in typed:
        has_an_origin = any(entry.state.remarks.origin for entry in piece.entries)
        if not (has_an_origin or piece.withheld) and all(_what_and_where(point) in timed for point in piece.points):
            piece.withheld = Aside.RESULT
            message = (
                "These viscosities are of the points that the file has times for, "
                "so they were taken as its own results and not used. For others, give their origin."
            )
            sheet.report(piece.block.line, "passed-over", message)
