"""From raw viscometer times to viscosities, uncertainties, fits and journal tables.

The names in `__all__` are the public interface. Every module below this one is private and may change.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from viscometry._api import InputError, Prediction, Quantity, Reduction, density, fit, predict, reduce

__all__ = ["InputError", "Prediction", "Quantity", "Reduction", "density", "fit", "predict", "reduce"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that the command line and the workflow's jobs start quickly."""
    from importlib import import_module, metadata

    if name == "__version__":
        return metadata.version(__name__)
    if name in __all__:
        return getattr(import_module(f"{__name__}._api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
