"""Which density or carried value of a ThermoML file belongs to which viscosity. Most stand in separate blocks."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from math import nan

from viscometry.ingest.formats.thermoml.blocks import DataBlock, ReportedValue
from viscometry.ingest.formats.thermoml.composition import KINDS, Amount

_AMBIENT = 100.0  # kPa. From the vapour pressure up to here, a liquid's density changes by about 0.01 %.
_DILUTE = 0.001  # below this mole fraction, four decimals do not tell compositions apart; our choice


class ValueLookup:
    """A file's values of one quantity, by each description of their liquid and by their state."""

    def __init__(self, blocks: Sequence[DataBlock], quantity: str) -> None:
        self._values: dict[Hashable, float] = {}
        for block in blocks:
            for value in block.values:
                if value.quantity == quantity:
                    self._add(block, value)

    def _add(self, block: DataBlock, value: ReportedValue) -> None:
        exact, ambient = _states(value)
        for liquid in _descriptions(block, value):
            self._values[liquid, exact] = value.value
            self._values.setdefault((liquid, ambient), value.value)

    def __bool__(self) -> bool:
        return bool(self._values)

    def of(self, block: DataBlock, value: ReportedValue) -> float | None:
        """Return the quantity for another value's liquid and state, or None if the file has none."""
        return self._first(list(_descriptions(block, value)), value)

    def as_stated(self, block: DataBlock, value: ReportedValue, amounts: Mapping[Amount, float]) -> float:
        """Return the quantity for the liquid that has these amounts, or NaN. They may be those of the solvent alone."""
        return self._first([_statement(block, value, amounts)], value) or nan

    def _first(self, liquids: list[Hashable], value: ReportedValue) -> float | None:
        """Return the quantity, at a value's state, for the first of these descriptions that has one."""
        keys = ((liquid, state) for liquid in liquids for state in _states(value))
        return next((self._values[key] for key in keys if key in self._values), None)


def _states(value: ReportedValue) -> tuple[tuple[float, float], ...]:
    """Return a value's rounded T and p, and the same with any lower pressure raised to the ambient one."""
    T = round(value.T, 2)
    p = round(value.p, -1) if value.p > 0 else _AMBIENT
    return (T, p), (T, max(p, _AMBIENT))


def _statement(block: DataBlock, value: ReportedValue, amounts: Mapping[Amount, float]) -> Hashable:
    """Return some amounts as the file states them, in a form that can be compared between blocks.

    Without a solute, "Solvent: Molality" says the same as "Molality".
    """
    keys = [compound.key for compound in block.compounds]
    given = {amount: number for amount, number in amounts.items() if number}
    absent = {amount.of for amount in value.amounts} - {amount.of for amount in given}
    present = frozenset(key for i, key in enumerate(keys) if i not in absent)
    has_a_solute = not all(amount.is_of_the_solvent for amount in given)
    measures = set()
    for amount, number in given.items():
        named_solvent = frozenset(keys[i] for i in amount.solvent - absent - {amount.of})
        solvent = named_solvent or present - {keys[amount.of]}
        kind = KINDS.get(amount.kind, amount.kind)
        measures.add((keys[amount.of], kind, has_a_solute and amount.is_of_the_solvent, solvent, number))
    return present, frozenset(measures)


def _descriptions(block: DataBlock, value: ReportedValue) -> Iterator[Hashable]:
    """Yield the descriptions of a value's liquid, in the order in which they are tried.

    A blank looks among its own solutions first.
    """
    statement = _statement(block, value, value.amounts)
    liquid = value.liquid
    keys = [compound.key for compound in block.compounds]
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
