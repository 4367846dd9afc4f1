"""Which density of a ThermoML file belongs to which viscosity. They usually stand in separate blocks."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from math import nan

from viscometry.ingest.formats.thermoml.blocks import DataBlock, ReportedValue
from viscometry.ingest.formats.thermoml.composition import KINDS, Amount

_AMBIENT = 100.0  # kPa. From the vapour pressure up to here, a liquid's density changes by about 0.01 %.
_DILUTE = 0.001  # below this mole fraction, four decimals do not tell compositions apart; our choice


class ReportedDensities:
    def __init__(self, blocks: Sequence[DataBlock]) -> None:
        self._found: dict[Hashable, float] = {}
        for block, value in ((each, v) for each in blocks for v in each.values if v.quantity == "rho"):
            for liquid in _descriptions(block, value):
                exact, ambient = _states(value)
                self._found[liquid, exact] = value.value
                self._found.setdefault((liquid, ambient), value.value)

    def of(self, block: DataBlock, value: ReportedValue) -> float | None:
        return self._first(list(_descriptions(block, value)), value)

    def as_stated(self, block: DataBlock, value: ReportedValue, amounts: Mapping[Amount, float]) -> float:
        """Of the liquid that is stated by these amounts, which may be those of the value's solvent alone."""
        return self._first([_statement(block, value, amounts)], value) or nan

    def _first(self, liquids: list[Hashable], value: ReportedValue) -> float | None:
        keys = ((liquid, state) for liquid in liquids for state in _states(value))
        return next((self._found[key] for key in keys if key in self._found), None)


def _states(value: ReportedValue) -> tuple[tuple[float, float], ...]:
    T, p = round(value.T, 2), round(value.p, -1) if value.p > 0 else _AMBIENT
    return (T, p), (T, max(p, _AMBIENT))


def _statement(block: DataBlock, value: ReportedValue, amounts: Mapping[Amount, float]) -> Hashable:
    """Without a solute, "Solvent: Molality" says the same as "Molality"."""
    keys, given = [each.key for each in block.compounds], {each: n for each, n in amounts.items() if n}
    absent = {each.of for each in value.amounts} - {each.of for each in given}
    present = frozenset(key for i, key in enumerate(keys) if i not in absent)
    dissolved = not all(each.is_of_the_solvent for each in given)
    return present, frozenset(
        (
            keys[each.of],
            KINDS.get(each.kind, each.kind),
            dissolved and each.is_of_the_solvent,
            frozenset(keys[i] for i in each.solvent - absent - {each.of}) or present - {keys[each.of]},
            number,
        )
        for each, number in given.items()
    )


def _descriptions(block: DataBlock, value: ReportedValue) -> Iterator[Hashable]:
    """Of the value's liquid, in the order in which they are tried. A blank looks among its own solutions first."""
    statement, liquid, keys = _statement(block, value, value.amounts), value.liquid, [c.key for c in block.compounds]
    present = [(key, x) for key, x in zip(keys, liquid.x or liquid.solvent_x, strict=False) if x > 0]
    if liquid.solute is not None:
        yield frozenset(keys), statement
    if liquid.x and not liquid.concentration and min(x for _, x in present) >= _DILUTE:
        yield frozenset((key, round(x, 4)) for key, x in present)
    yield statement
    fractions = frozenset((key, f"{x:.6g}") for key, x in present)
    if liquid.x:
        yield fractions
    elif liquid.solute is not None:
        yield keys[liquid.solute], liquid.measure, f"{liquid.concentration:.6g}", fractions
