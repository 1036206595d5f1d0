"""The scale on which the filter regresses an abundance. A number on it is called a level."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ahm.belief.regions.parts import centred
from ahm.belief.summary import strata
from ahm.results import Array

_KNEES_IN_STEPS = 0.1 ** np.arange(7)[:, None]
_ENOUGH_TO_JUDGE = 1000


@dataclass(frozen=True)
class Scale:
    """Like a log above the knee, where animals change in proportion, and like a root under it."""

    knee: float

    @classmethod
    def suiting(cls, animals: Array, step: float) -> "Scale":
        """That on which a sample is most nearly normal, with a knee of at most the grid's step.

        A hunt that may leave none needs the root. A trace of animals that only grows needs the log.
        """
        some = np.sort(animals[:: max(len(animals) // _ENOUGH_TO_JUDGE, 1)]) / step
        levels = centred(np.arcsinh(np.sqrt(some / _KNEES_IN_STEPS)))
        fits = levels @ ndtri(strata(len(some))) / (levels.std(axis=1) + 1e-9)
        return cls(step * float(_KNEES_IN_STEPS[fits.argmax(), 0]))

    def level(self, animals: Array) -> Array:
        """In single precision."""
        return np.asarray(np.arcsinh(np.sqrt(animals / self.knee, dtype=np.float32)))

    def animals(self, level: Array) -> Array:
        """In double precision, which the likelihood of a large tally needs."""
        return self.knee * np.square(np.sinh(np.maximum(level, 0)), dtype=float)
