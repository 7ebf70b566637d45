"""Subclasses of `Law` written by the recipe of release 0.1, with its underscore names."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

import mtg1
from mtg1.laws import Law

SHIFT = 0.5


class Formulas:
    """SHIFT plus a unit exponential time."""

    def sf(self, x):
        return np.exp(-np.maximum(x - SHIFT, 0))

    def pdf(self, x):
        return np.where(x < SHIFT, 0, self.sf(x))

    def sample(self, rng, size):
        return SHIFT + rng.standard_exponential(size)

    def _taylor(self, order):
        k = np.arange(order + 1)
        return np.cumsum(SHIFT**k / special.factorial(k)) / self.mean**k

    def _complement(self, s):
        return (s - special.expm1(-SHIFT * s)) / (1 + s)


class OnTheClass(Formulas, Law):
    mean, _low, _abscissa = 1 + SHIFT, SHIFT, 1.0


class AsProperties(Formulas, Law):
    mean = 1 + SHIFT
    _low = property(lambda self: SHIFT)
    _abscissa = property(lambda self: 1.0)


class OnTheInstance(Formulas, Law):
    def __init__(self):
        self.mean, self._low = 1 + SHIFT, SHIFT
        vars(self).update(_abscissa=1.0)


@dataclass(frozen=True)
class Frozen(Formulas, Law):
    mean: float = 1 + SHIFT
    _low: float = SHIFT

    def __post_init__(self):
        object.__setattr__(self, "_abscissa", 1.0)


class BuiltOnOurs(OnTheInstance):
    """Calls the old names of one of our laws, and of its base class."""

    def _complement(self, s):
        rest = mtg1.Exponential(1)._complement(s)
        shift = mtg1.Deterministic(SHIFT)._complement(s)
        return rest + shift - rest * shift

    def _remainders(self, s, order):
        return super()._remainders(s, order)


@pytest.mark.parametrize("kind", [OnTheClass, AsProperties, OnTheInstance, Frozen, BuiltOnOurs])
def test_a_released_subclass_solves_and_simulates(kind):
    law, unit = pickle.loads(pickle.dumps(kind())), mtg1.Exponential(1)
    assert (law.minimum, law.mgf_limit) == (SHIFT, 1)
    queue = mtg1.Queue(0.2, law, unit, unit)
    solved = mtg1.solve(queue).primary.system_time
    expected = mtg1.solve(mtg1.Queue(0.2, stats.expon(SHIFT), unit, unit)).primary.system_time
    assert solved.var() == pytest.approx(expected.var(), rel=1e-9)
    assert solved.sf(8) == pytest.approx(expected.sf(8), rel=1e-4)
    assert solved.ppf(0) == SHIFT
    simulated = mtg1.simulate(queue, 200_000).primary.system_time
    low, high = simulated.confidence_interval(level=0.999)
    assert low < expected.mean() < high


def test_our_laws_answer_to_the_old_names():
    assert mtg1.Deterministic(2)._low == 2
    assert mtg1.Exponential(4)._abscissa == 0.25


def test_a_released_subclass_that_lacks_a_method_is_still_refused():
    class Incomplete(Law):
        sf, pdf, sample, _taylor = Formulas.sf, Formulas.pdf, Formulas.sample, Formulas._taylor

    with pytest.raises(TypeError, match="abstract"):
        Incomplete()
