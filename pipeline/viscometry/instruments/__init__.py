"""The working equations of the viscometers, in SI. A new kind is one module and one line here."""

from importlib import import_module

from viscometry.instruments.kind import Kind

_MODULES = (
    "capillary",
    "falling_body",
    "rolling_ball",
)
_ALL_KINDS = [import_module(f"{__name__}.{name}").KIND for name in _MODULES]
KINDS: dict[str, Kind] = {kind.name: kind for kind in _ALL_KINDS}
