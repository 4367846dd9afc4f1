"""Constants that a model defines by a fit to the pure liquid, for compounds that no table lists."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.models.model import PureFit, PureLiquid


def remembered(fit: Callable[[PureLiquid], PureFit | None]) -> Callable[[PureLiquid], PureFit | None]:
    """Cache a fit, since a compound's end points are the same in many systems, and for every variant of a model."""

    @lru_cache(maxsize=1024)
    def fit_to_bytes(compound: Compound, content: bytes) -> PureFit | None:
        T, p, rho, eta = np.frombuffer(content).reshape(4, -1)
        return fit(PureLiquid(compound, T, p, rho, eta))

    def cached_fit(liquid: PureLiquid) -> PureFit | None:
        columns = np.array([liquid.T, liquid.p, liquid.rho, liquid.eta], dtype=float)
        return fit_to_bytes(liquid.compound, columns.tobytes())  # an array cannot be the key of a cache

    return cached_fit
