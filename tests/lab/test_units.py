"""The few definitions that are given to pint, against all of its own."""

from itertools import product

import pint
import pytest

from viscometry.lab import units

NAMES = [*units._SPELLINGS, "megapascal"]


@pytest.fixture(scope="module")
def full_registry():
    return pint.UnitRegistry(system="mks")


def differing(products, full_registry, monkeypatch):
    ours = [units._unit_of(powers) for powers in products]
    monkeypatch.setattr(units, "registry", lambda: full_registry)
    return [powers for powers, unit in zip(products, ours, strict=True) if unit != units._unit_of(powers)]


def test_every_power_of_every_unit_is_exactly_that_of_the_full_registry(full_registry, monkeypatch):
    products = [{name: power} for name, power in product(NAMES, range(-9, 10))]
    assert differing([{}, *({scale: 1} for scale in units._SCALES), *products], full_registry, monkeypatch) == []


def test_every_product_and_quotient_of_two_units_is_exactly_that_of_the_full_registry(full_registry, monkeypatch):
    products = [{first: 1, second: power} for first, second, power in product(NAMES, NAMES, (1, -1))]
    assert differing(products, full_registry, monkeypatch) == []
