"""Rates whether coefficients make a curve that a generator could have: IMPOSSIBLE, POSSIBLE or USUAL.

The tests compare terms at each unit's upper limit, its `reach`, so that they hold in any currency and unit of power.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import median

IMPOSSIBLE, POSSIBLE, USUAL = range(3)
TERMS = ("const", "lin", "quad")
Values = Sequence[float]


def polynomial_sanity(terms: Mapping[str, Values], reach: Values, emission: bool) -> int:
    """Rate const + lin P + quad P² by the median share of each term over the units."""
    shares: dict[str, list[float]] = {term: [] for term in TERMS}
    totals = []
    for unit, power in enumerate(reach):
        parts = {term: values[unit] * power ** TERMS.index(term) for term, values in terms.items()}
        size = sum(map(abs, parts.values()))
        if power > 0 and 0 < size < math.inf:
            totals.append(sum(parts.values()) / size)
            for term, part in parts.items():
                shares[term] += [part / size] if part else []
    if not totals:
        return USUAL
    const, lin, quad = (median(map(abs, shares[term])) if shares[term] else 0.0 for term in TERMS)
    concave = bool(shares["quad"]) and median(shares["quad"]) < 0
    if 0 < lin < (1e-3 if emission else 5e-3) or median(totals) < 0:
        return IMPOSSIBLE
    dwarfed = 0 < const < (3e-4 if 0 < quad < 0.02 else 1e-6)
    if dwarfed and median(terms.get("lin") or [0]) > 100 and not emission:
        return IMPOSSIBLE  # the constant stands in the place of the price
    usual = lin >= (0.02 if emission else 0.08) and not 0 < const < 1e-3 and not 0 < quad < 1e-3
    return USUAL if usual and not concave else POSSIBLE


def valve_sanity(amp: Values, freq: Values, span: Values, cost: Values) -> int:
    """Rate a valve-point term. A usual one is a small but visible part of the cost, with few enough valve points."""
    used = [
        (abs(a / c), abs(f) * s / math.pi) for a, f, s, c in zip(amp, freq, span, cost, strict=True) if a and c and s
    ]
    used = [entry for entry in used if math.isfinite(sum(entry))]
    if not used:
        return USUAL
    share, points = (median(column) for column in zip(*used, strict=True))
    if share > 2 or points > 2000:
        return IMPOSSIBLE
    return USUAL if share >= 1e-4 else POSSIBLE


def exponential_sanity(amp: Values, rate: Values, reach: Values, emission: Values) -> int:
    """Rate an exponential emission term. A usual one curves within the unit's range, and does not dominate."""
    used = [
        (a, r * p, e)
        for a, r, p, e in zip(amp, rate, reach, emission, strict=True)
        if a and math.isfinite(a + r + p + e)
    ]
    if not used:
        return USUAL
    exponents = [abs(exponent) for _, exponent, _ in used]
    if max(exponents) > 30:
        return IMPOSSIBLE
    drowns = any(e and abs(a) * math.exp(exponent) > 100 * abs(e) for a, exponent, e in used)
    return USUAL if median(exponents) >= 0.3 and not drowns else POSSIBLE
