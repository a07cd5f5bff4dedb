"""The checker's intervals hold the true values, and its minima lie just below the true ones."""

import math
import operator
from decimal import Decimal, localcontext
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from eeld.certificates import checker
from eeld.certificates.arrays import Arrays
from eeld.certificates.checker import Interval, enclose


@pytest.fixture(autouse=True)
def exact():
    with localcontext(checker.EXACT):
        yield


def holds(interval, true):
    return Fraction(interval.lo) <= true <= Fraction(interval.hi)


def series(terms):
    """A sum far more precise than the checker's 38 digits."""
    return sum(Fraction(round(term * 10**80), 10**80) for term in terms)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_operations_round_outward(operation):
    rng = Random(0)
    for _ in range(300):
        one, other = (
            sorted(Decimal(rng.randint(-(10**45), 10**45)).scaleb(rng.randint(-50, -40)) for _ in "ab") for _ in "ab"
        )
        if operation is operator.truediv and other[0] < 0 < other[1]:
            with pytest.raises(checker.Unreadable):
                operation(Interval(*one), Interval(*other))
            continue
        found = operation(Interval(*one), Interval(*other))
        assert all(holds(found, operation(Fraction(a), Fraction(b))) for a in one for b in other)


def test_pi_is_enclosed():
    def arctan_of_inverse(n):
        return series(Fraction((-1) ** k, (2 * k + 1) * n ** (2 * k + 1)) for k in range(60))

    assert holds(checker.PI, 16 * arctan_of_inverse(5) - 4 * arctan_of_inverse(239))


@pytest.mark.parametrize("text", ["0", "0.001", "1.5707963267948966", "-1.57", "3.141592653589793", "-11.3", "29.85"])
def test_sines_and_exponentials_are_enclosed_tightly(text):
    x = Fraction(text)
    sine = series((-1) ** k * x ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(100))
    growth = series(x**k / math.factorial(k) for k in range(200))
    for found, true in (
        (checker.abs_sin(enclose(Decimal(text))), abs(sine)),
        (checker.exp(enclose(Decimal(text))), growth),
    ):
        assert holds(found, true) and found.hi - found.lo < Decimal("1e-19")


def test_the_prover_finds_the_lower_of_two_minima_in_one_arch():
    """Each lies between two points of its first grid. If it missed the lower, it would close a leaf too soon."""
    unit = {"p_min": 0, "p_max": 89, "cost_quad": Decimal("0.1"), "valve_amp": 250, "valve_freq": Decimal("0.0314")}
    problem = checker.Problem({"generators": [unit], "demand": Decimal(50)}, {"cost_weight": 1, "emission_weight": 0})
    arrays, x = Arrays(problem), np.linspace(0, 89, 20_001)
    for price in np.linspace(9.99, 10.01, 21):
        curves = arrays.objective - [0, price, 0, 0, 0]
        least = (0.1 * x**2 - price * x + 250 * np.sin(0.0314 * x)).min()
        assert arrays.minima(curves, arrays.low, arrays.high, 1e-7)[1][0] == pytest.approx(least, abs=1e-5)


def test_a_bare_operator_cannot_round():
    with pytest.raises(ArithmeticError):
        Decimal(1) / 3


@pytest.mark.parametrize("seed", range(20))
def test_a_minimum_is_just_below_a_fine_grid(seed):
    rng = Random(seed)

    def number(low, high):
        return Decimal(f"{rng.uniform(low, high):.4f}")

    low, high, lin, quad = number(-50, 50), number(60, 300), number(-6, 3), number(-0.01, 0.03)
    ripple, frequency, growth, rate = (
        number(0, 60) * (seed % 4 > 0),
        number(0.01, 0.3),
        number(-1, 3),
        number(-0.03, 0.03),
    )
    kink, knee = number(-5, 5), number(0, 200)
    terms = {("lin",): lin, ("quad",): quad, ("ripple", frequency, low): ripple, ("exp", rate): growth * (seed % 3)}
    curve = checker.combine((1, {key: enclose(size) for key, size in (terms | {("excess", knee): kink}).items()}))
    found = float(checker.minimum([(low, high, curve)], Decimal("1e-7")))
    low, high, frequency, knee = map(float, (low, high, frequency, knee))
    x = np.concatenate([np.linspace(low, high, 50_001), np.arange(low, high, np.pi / frequency), [knee]]).clip(
        low, high
    )
    functions = [x, x**2, np.abs(np.sin(frequency * (x - low))), np.exp(float(rate) * x), np.maximum(x - knee, 0)]
    least = (np.array([*terms.values(), kink], float) @ functions).min()
    assert least - 1e-4 <= found <= least + 1e-10
