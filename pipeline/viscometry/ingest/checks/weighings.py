"""A weighing that is written once must not spread to liquids and temperatures at which it was not made."""

import re
from collections import defaultdict

from viscometry.ingest.checks.agreement import STATED_KELVIN, agrees
from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import quoted
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.lab.languages import in_english

_ONE_TEMPERATURE = 2 * STATED_KELVIN  # the span of what is logged about one set point
_OF_THE_VESSEL = re.compile(r"p[yi][ck]nom|calibrat|water|volume|flask|bottle")
# Headings such as "net mass" or "mass of water (g)".
_MAY_BE_NET = re.compile(r"(?:net .*|(?:mass|weight) of (?:the )?(?:water|sample|liquid|solution)\W*k?g?\W*)")
_CELSIUS = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:°|deg) ?C", re.I)
_REMEDY = 'Give each temperature its own weighing, or say where it was made, as in "m water at 20 °C".'


def check_weighings(sheet: Sheet) -> None:
    """Leave out a sample's weighing that is spread too far, and report what was assumed about the others."""
    pieces = [piece for piece in sheet.pieces if piece.has_weighings]
    if not pieces:
        return
    weighed = [(piece, i) for piece in pieces for i, entry in enumerate(piece.entries) if entry.state.weighing]
    _keep_sample_to_its_point(sheet, [(piece, i) for piece, i in weighed if "m_sample" not in piece.in_columns])
    if weighed:
        _check_net_masses(sheet, *weighed[0])
    _check_water(sheet, weighed)


def _check_net_masses(sheet: Sheet, piece: Piece, i: int) -> None:
    """Report a heading that may be of a net mass, where entry `i` has a mass for the empty pycnometer too."""
    net = [column.heading for column in piece.block.columns if _MAY_BE_NET.fullmatch(in_english(column.heading))]
    weighing = piece.entries[i].state.weighing
    if net and weighing and any(weighing.empty):
        message = (
            f"{quoted(net[0])} was taken as including the pycnometer. "
            'If so, head the weighings "m water" and "m sample". If they are net masses, give "m empty" as 0 g.'
        )
        sheet.report(piece.block.line, "guessed", message, about=[net[0]])


def _check_water(sheet: Sheet, weighed: list[tuple[Piece, int]]) -> None:
    """Report each weighing with water that has no temperature, and may have been made at another than its rows'."""
    by_water: dict[tuple[float, ...], list[tuple[Piece, int, Identity]]] = defaultdict(list)
    for piece, i in weighed:
        line, state, *_ = piece.entries[i]
        if state.weighing and not state.weighing.T_water:
            by_water[state.weighing.water].append((piece, line, state.identity))
    for uses in by_water.values():
        temperatures = [point.T for *_, point in uses]
        low = min(temperatures)
        high = max(temperatures)
        piece, line, point = uses[0]
        if high - low > _ONE_TEMPERATURE:
            assumption = (
                f"One weighing with water serves rows from {low:g} to {high:g} K, and was taken as made at each."
            )
        elif remark := _other_temperature(sheet, point):
            assumption = (
                f"The weighing with water was taken as made at this run's {point.T:g} K, in spite of {quoted(remark)}."
            )
        elif _is_inherited_without_temperature(sheet, piece, point):
            assumption = f"The weighing with water in defaults.toml was taken as made at this run's {point.T:g} K."
        else:
            continue
        sheet.report(line, "guessed", f"{assumption} Ten kelvin change the density by about 0.3 %. {_REMEDY}")


def _other_temperature(sheet: Sheet, point: Identity) -> str:
    """Return a remark such as "pycnometer calibrated at 20 °C", if that is not the point's temperature."""
    for remark in sheet.texts:
        celsius = _OF_THE_VESSEL.search(in_english(remark.text)) and _CELSIUS.search(remark.text)
        if celsius and abs(float(celsius[1].replace(",", ".")) + 273.15 - point.T) > _ONE_TEMPERATURE:
            return remark.text
    return ""


def _is_inherited_without_temperature(sheet: Sheet, piece: Piece, point: Identity) -> bool:
    """Tell whether the weighing with water is from defaults.toml, which does not give the point's temperature."""
    if "m_water" in piece.in_columns or any(
        statement.column.field == "m_water" and statement.line for statement in piece.taken
    ):
        return False
    stated = [statement for statement in sheet.options.fields if statement.column.topic == "T"]
    return not (stated and agrees(stated[-1], point, STATED_KELVIN, sheet.numbers, sheet.options))


def _keep_sample_to_its_point(sheet: Sheet, weighed: list[tuple[Piece, int]]) -> None:
    """Leave out a weighing of a sample that stands over several liquids or temperatures."""
    by_sample = defaultdict(list)
    for piece, i in weighed:
        if weighing := piece.entries[i].state.weighing:
            by_sample[weighing.sample].append((piece, i))
    for uses in by_sample.values():
        points = [piece.entries[i].state.identity for piece, i in uses]
        liquids = {(point.components or point.sample, point.fractions, point.concentrations) for point in points}
        temperatures = [point.T for point in points]
        if len(liquids) > 1 or max(temperatures) - min(temperatures) > _ONE_TEMPERATURE:
            for piece, i in uses:
                piece.change_state(i, weighing=None)
            message = (
                'One "m sample" stands over several liquids or temperatures, so it was not used. '
                "Give each its own, in a column."
            )
            first_piece, _ = uses[0]
            sheet.report(first_piece.block.line, "passed-over-line", message)
