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
_MAY_BE_NET = re.compile(r"(?:net .*|(?:mass|weight) of (?:the )?(?:water|sample|liquid|solution)\W*k?g?\W*)")
_CELSIUS = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:°|deg) ?C", re.I)
_REMEDY = 'Give each temperature its own weighing, or say where it was made, as in "m water at 20 °C".'


def check_weighings(sheet: Sheet) -> None:
    weighed = [(p, i) for p in sheet.pieces if p.has_weighings for i, e in enumerate(p.entries) if e.state.weighing]
    _keep_sample_to_its_point(sheet, [(piece, i) for piece, i in weighed if "m_sample" not in piece.in_columns])
    for piece, i in weighed[:1]:
        net = [each.heading for each in piece.block.columns if _MAY_BE_NET.fullmatch(in_english(each.heading))]
        if net and (weighing := piece.entries[i].state.weighing) and any(weighing.empty):
            message = (
                f'{quoted(net[0])} was taken as including the pycnometer. If so, head the weighings "m water" and '
                '"m sample". If they are net masses, give "m empty" as 0 g.'
            )
            sheet.report(piece.block.line, "guessed", message)
    by_water: dict[tuple[float, ...], list[tuple[Piece, int, Identity]]] = defaultdict(list)
    for piece, i in weighed:
        line, state, *_ = piece.entries[i]
        if state.weighing and not state.weighing.T_water:
            by_water[state.weighing.water].append((piece, line, state.identity))
    for uses in by_water.values():
        low, high = (limit(point.T for *_, point in uses) for limit in (min, max))
        piece, line, point = uses[0]
        if high - low > _ONE_TEMPERATURE:
            found = f"One weighing with water serves rows from {low:g} to {high:g} K, and was taken as made at each."
        elif said := _other_temperature(sheet, point):
            found = (
                f"The weighing with water was taken as made at this run's {point.T:g} K, in spite of {quoted(said)}."
            )
        elif _is_inherited_without_temperature(sheet, piece, point):
            found = f"The weighing with water in defaults.toml was taken as made at this run's {point.T:g} K."
        else:
            continue
        sheet.report(line, "guessed", f"{found} Ten kelvin change the density by about 0.3 %. {_REMEDY}")


def _other_temperature(sheet: Sheet, point: Identity) -> str:
    """A remark such as "pycnometer calibrated at 20 °C", if that is not the point's temperature."""
    for remark in sheet.texts:
        said = _OF_THE_VESSEL.search(in_english(remark.text)) and _CELSIUS.search(remark.text)
        if said and abs(float(said[1].replace(",", ".")) + 273.15 - point.T) > _ONE_TEMPERATURE:
            return remark.text
    return ""


def _is_inherited_without_temperature(sheet: Sheet, piece: Piece, point: Identity) -> bool:
    if "m_water" in piece.in_columns or any(each.column.field == "m_water" and each.line for each in piece.taken):
        return False
    stated = [each for each in sheet.options.fields if each.column.topic == "T"]
    return not (stated and agrees(stated[-1], point, STATED_KELVIN, sheet.numbers, sheet.options))


def _keep_sample_to_its_point(sheet: Sheet, weighed: list[tuple[Piece, int]]) -> None:
    by_sample = defaultdict(list)
    for piece, i in weighed:
        if weighing := piece.entries[i].state.weighing:
            by_sample[weighing.sample].append((piece, i))
    for uses in by_sample.values():
        points = [piece.entries[i].state.identity for piece, i in uses]
        liquids = {(each.components or each.sample, each.fractions, each.concentrations) for each in points}
        if len(liquids) > 1 or max(each.T for each in points) - min(each.T for each in points) > _ONE_TEMPERATURE:
            for piece, i in uses:
                entry = piece.entries[i]
                piece.entries[i] = entry._replace(state=entry.state._replace(weighing=None))
            message = (
                'One "m sample" stands over several liquids or temperatures, so it was not used. Give each its own, in '
                "a column."
            )
            sheet.report(uses[0][0].block.line, "passed-over-line", message)
