"""Check a certificate of economic dispatch: python checker.py certificate.json

It exits 0 if the certificate is verified, 1 if it is refuted, and 2 if it is unreadable. Verified means that the
dispatch is feasible, that it has the claimed objective, and that no feasible dispatch is below the claimed bound.

The problem is to minimise a sum of curves of one variable each, subject to rows that are such sums too. The proof is a
branch-and-bound tree, and each leaf names Lagrange multipliers. By weak duality any multipliers give a lower bound on
their leaf, which takes only one-variable minimisations to work out. eeld's docs/certificates.md has the format.

Numbers are the decimals that the file spells. Bare operators on them are exact, since `EXACT` traps any rounding, and
all else is interval arithmetic, rounded outward. This file needs Python 3.11 and its standard library alone.
"""

from __future__ import annotations

import hashlib
import heapq
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, Inexact, InvalidOperation, localcontext
from functools import lru_cache
from itertools import combinations_with_replacement, count, pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

FORMAT = "eeld certificate 1"
MOST_BYTES, MOST_VARIABLES, MOST_WORK, MOST_STEPS = 20_000_000, 500_000, 5_000_000, 100_000_000
TOLERANCE = Decimal("1.001e-9")  # of the peak demand, or of a cap
INFINITY = Decimal("Infinity")
EXACT = Context(prec=20_000, traps=[Inexact, InvalidOperation])
DOWN, UP = Context(prec=38, rounding=ROUND_FLOOR), Context(prec=38, rounding=ROUND_CEILING)


class Refuted(Exception):
    """A claim is false, or the proof does not establish it."""


class Unreadable(ValueError):
    """The file is no certificate that this checker understands in full."""


def require(condition: object, message: str, fault: type[Exception] = Unreadable) -> None:
    if not condition:
        raise fault(message)


# ---- Interval arithmetic ----


@dataclass(slots=True, unsafe_hash=True)
class Interval:
    """A real number that lies between `lo` and `hi`."""

    lo: Decimal
    hi: Decimal

    def __add__(self, other: Real) -> Interval:
        other = enclose(other)
        return Interval(DOWN.add(self.lo, other.lo), UP.add(self.hi, other.hi))

    def __sub__(self, other: Real) -> Interval:
        other = enclose(other)
        return Interval(DOWN.subtract(self.lo, other.hi), UP.subtract(self.hi, other.lo))

    def __mul__(self, other: Real) -> Interval:
        other = enclose(other)
        a, b, c, d, down, up = self.lo, self.hi, other.lo, other.hi, DOWN.multiply, UP.multiply
        if c >= 0:
            return Interval(down(a, c if a >= 0 else d), up(b, d if b >= 0 else c))
        if d <= 0:
            return Interval(down(b, c if b >= 0 else d), up(a, d if a >= 0 else c))
        return Interval(min(down(a, d), down(b, c)), max(up(a, c), up(b, d)))

    def __truediv__(self, other: Real) -> Interval:
        other = enclose(other)
        require(other.lo > 0 or other.hi < 0, "its data lead to a division by zero")
        return self * Interval(DOWN.divide(1, other.hi), UP.divide(1, other.lo))

    def clip(self, low: Interval, high: Interval) -> Interval:
        return Interval(min(max(self.lo, low.lo), high.lo), min(max(self.hi, low.hi), high.hi))


Real = Interval | Decimal | int


def enclose(x: Real) -> Interval:
    return x if isinstance(x, Interval) else Interval(Decimal(x), Decimal(x))


ZERO, ONE = enclose(0), enclose(1)
PI = Interval(Decimal("3.14159265358979323846264338327950288"), Decimal("3.14159265358979323846264338327950289"))


def exp(x: Interval) -> Interval:
    """`decimal` rounds exp and ln correctly, so the neighbours of its results enclose the true values."""
    return Interval(DOWN.next_minus(DOWN.exp(x.lo)), UP.next_plus(UP.exp(x.hi)))


def abs_sin(x: Interval) -> Interval:
    """Taylor's series, after a shift by a multiple of π. The first term that is left out bounds the remainder."""
    term = x - PI * round((x / PI).lo)
    total, square = ZERO, term * term
    for power in range(3, 27, 2):
        total, term = total + term, ZERO - term * square / (power * (power - 1))
    error = max(-term.lo, term.hi)
    total += Interval(-error, error)
    return Interval(max(total.lo, -total.hi, ZERO.lo), max(-total.lo, total.hi))


class Factors:
    """Gaussian elimination, LDL', of a sparse symmetric matrix, which it uses up. The sparsest row goes first."""

    def __init__(self, matrix: dict[int, dict[int, Interval]]) -> None:
        self.steps: list[tuple[int, Interval, dict[int, Interval]]] = []  # an index, 1 / its pivot, its column of L
        while matrix:
            index = min(matrix, key=lambda i: len(matrix[i]))
            row = matrix.pop(index)
            inverse = ONE / row.pop(index)
            ratios = {i: matrix[i].pop(index) * inverse for i in row}
            for i, j in combinations_with_replacement(row, 2):
                matrix[i][j] = matrix[j][i] = matrix[i].get(j, ZERO) - ratios[i] * row[j]
            self.steps.append((index, inverse, ratios))

    def solve(self, rhs: list[Interval]) -> list[Interval]:
        """Return the solution, with 0 at the indices that the matrix does not have."""
        rhs, solution = list(rhs), [ZERO] * len(rhs)
        for index, _, ratios in self.steps:
            for i, ratio in ratios.items():
                rhs[i] -= ratio * rhs[index]
        for index, inverse, ratios in reversed(self.steps):
            solution[index] = rhs[index] * inverse - sum((ratio * solution[i] for i, ratio in ratios.items()), ZERO)
        return solution


# ---- Curves of one variable ----

Curve = dict[tuple[Any, ...], Interval]  # a coefficient for each basis function
Band = tuple[Decimal, Decimal, Curve]  # a curve between two values
CONST, LIN, QUAD = ("const",), ("lin",), ("quad",)


@lru_cache(maxsize=200_000)
def basis(function: tuple[Any, ...], x: Interval) -> Interval:
    match function:
        case ("exp", rate):
            return exp(x * rate)
        case ("excess", knee):
            return (x - knee).clip(ZERO, enclose(INFINITY))
        case ("ripple", frequency, origin):
            return abs_sin((x - origin) * frequency)
    return x * x if function == QUAD else x if function == LIN else ONE


def value(curve: Curve, x: Interval) -> Interval:
    return sum((coefficient * basis(function, x) for function, coefficient in curve.items()), ZERO)


def functions(curve: Curve, kind: str) -> list[tuple[Any, ...]]:
    return [function for function in curve if function[0] == kind]


def combine(*parts: tuple[Real, Curve]) -> Curve:
    """Return the weighted sum of curves."""
    total: Curve = {}
    for weight, curve in parts:
        for function, coefficient in curve.items():
            total[function] = total.get(function, ZERO) + coefficient * weight
    return {function: coefficient for function, coefficient in total.items() if coefficient != ZERO}


def minimum(bands: Iterable[Band], precision: Decimal) -> Decimal:
    """Return a lower bound on the curves over their ranges, by branch and bound with quadratic underestimators.

    The ripple is concave between two valve points, and a piece that spans one is bounded without its ripple. So
    h'' ≤ M for the M of the other terms, and with sag = M (b − a)² / 2 and t from 0 to 1,
    h(a + t (b − a)) ≥ h(a) + t (h(b) − h(a)) − sag t (1 − t). The piece with the least such floor is split next.
    """
    pieces: list[tuple[Any, ...]] = []
    serial = count()

    def add(curve: Curve, a: Interval, b: Interval, valve_points: range) -> None:
        used = {function: curve[function] for function in curve if not (valve_points and function[0] == "ripple")}
        at_a, at_b, curvature = value(used, a).lo, value(used, b).lo, curve.get(QUAD, ZERO) * 2
        for function in functions(curve, "exp"):
            ends = basis(function, a), basis(function, b)
            growth = Interval(min(end.lo for end in ends), max(end.hi for end in ends))
            curvature += curve[function] * growth * function[1] ** 2
        sag, floor = UP.divide((curvature * (b - a) * (b - a)).hi, 2), min(at_a, at_b)
        if sag > abs(at_b - at_a):  # the underestimator is least between the ends
            floor = (enclose(at_a) - enclose((at_b - at_a - sag) ** 2) / (4 * sag)).lo
        is_quadratic = not functions(curve, "exp") and not functions(curve, "ripple")
        is_tight = not valve_points and (is_quadratic or min(at_a, at_b) - floor <= precision)
        heapq.heappush(pieces, (floor, next(serial), is_tight, curve, a, b, valve_points))

    for low, high, curve in bands:
        knees = sorted(knee for _, knee in functions(curve, "excess") if low < knee < high)
        for start, end in pairwise([low, *knees, high]):
            within = range(0)  # the valve points, counted in arches from the ripple's origin
            for _, frequency, origin in functions(curve, "ripple"):  # there is one at most
                arches = (Interval(start, end) - origin) * frequency / PI
                within = range(math.ceil(arches.lo), math.floor(arches.hi) + 1)
            add(curve, enclose(start), enclose(end), within)
    for _ in range(500):
        if not pieces or pieces[0][2]:
            break
        *_, curve, a, b, within = heapq.heappop(pieces)
        cut, half = (a + b) / 2, len(within) // 2
        for _, frequency, origin in functions(curve, "ripple") if within else ():
            cut = (PI * within[half] / frequency + origin).clip(a, b)
        add(curve, a, cut, within[:half])
        add(curve, cut, b, within[half + 1 :])
    return pieces[0][0] if pieces else INFINITY


# ---- The file ----


def keys(names: str, shape: Any = Decimal) -> dict[str, Any]:
    return dict.fromkeys(names.split(), shape)


# A dict is a record, or a mapping if its key is `str`. A list holds items of one shape. A tuple offers a choice.
# An interval is a number within it. No number of a file lies between 0 and TINY.
TINY = Decimal("1e-399")
SIZE, POSITIVE = Interval(ZERO.lo, INFINITY), Interval(TINY, INFINITY)
SHARE, EFFICIENCY = Interval(ZERO.lo, ONE.hi), Interval(TINY, ONE.hi)
SERIES, SIZES, SHARES = (Decimal, [Decimal]), (SIZE, [SIZE]), (SHARE, [SHARE])
TABLE = ([Decimal], [[Decimal]])
COST, GAS = "cost_const cost_lin cost_quad valve_amp valve_freq", "const lin quad exp_amp exp_rate"
UNIT = keys(f"p_min p_max {COST} p_prev initial_hours") | {f"em_{key}": Decimal for key in GAS.split()}
UNIT |= keys("name bus carrier", str) | keys("availability min_share", SHARES) | {"cost_lin": SERIES}
UNIT |= keys("ramp_up ramp_down reserve_max min_up min_down", SIZE) | {"start_cost": (SIZE, [[SIZE]])}
UNIT |= keys("stop_cost start_min start_ramp stop_min stop_ramp stop_reserve_limit", SIZE)
UNIT |= keys("committable must_run reserve_within_ramps", bool)
UNIT |= {"fuels": [keys(f"p_min p_max {COST}")], "zones": [[Decimal]], "pollutants": {str: keys(GAS)}}
STORE = keys("power charge_power energy initial", SIZE) | keys("charge_efficiency discharge_efficiency", EFFICIENCY)
STORE |= keys("name bus", str) | {"standing_loss": SHARE, "cost_lin": Decimal, "inflow": SIZES}
BRANCH = keys("name from to", str)
LINE = BRANCH | keys("x tap shift") | keys("limit emergency_limit limit_b limit_c", SIZE) | {"in_service": bool}
LINK = BRANCH | keys("limit limit_back", SIZE) | {"efficiency": EFFICIENCY, "cost_lin": Decimal}
BUS = {"name": str, "load": SERIES, "position": [Decimal]}
SYSTEM = keys("name description source", str) | {"demand": SERIES, "reserve": SIZES, "period_hours": POSITIVE}
SYSTEM |= {"generators": [UNIT], "losses": {"B": [[Decimal]], "B0": [Decimal], "B00": Decimal}}
SYSTEM |= {"storage": [STORE], "units": keys("power cost emission", str)}
SYSTEM |= {"network": {"base": POSITIVE, "buses": [BUS], "lines": [LINE], "links": [LINK]}}
SYSTEM |= {"pollutant_weights": {str: SIZE}, "emission_caps": {str: Decimal}, "emergency_rating": (POSITIVE, str)}
SYSTEM |= keys("constraints", [keys("name over", str) | keys("min max", SERIES) | {"units": {str: Decimal}}])
SYSTEM |= keys("contingencies reserve_within_ramps", bool)
OPTIONS = keys("cost_weight emission_weight", SIZE) | keys("emission_cap")
PROOF = keys("tree", [(int, {"split": int, "at": Decimal})]) | {"ordered": [[int]], "curvature": keys("least most")}
PROOF |= {"duals": [{"multipliers": {str: Decimal}, "tangent_at": [[Decimal]]}]}
CERTIFICATE = keys("objective bound gap solver_bound") | keys("dispatch storage link_flows energy", TABLE)
CERTIFICATE |= {"format": str, "problem": {"system": SYSTEM, "options": OPTIONS}}
CERTIFICATE |= {"proof": PROOF, "commitment": ([bool], [[bool]])}


def shaped(data: Any, shape: Any, place: str) -> Any:
    """Return the data, and refuse any key or kind of value that the shape does not list."""
    if isinstance(shape, tuple):
        try:
            return shaped(data, shape[0], place)
        except ValueError:
            return shaped(data, shape[1], place)
    if isinstance(shape, list) and isinstance(data, list):
        return [shaped(item, shape[0], place) for item in data]
    if isinstance(shape, dict) and isinstance(data, dict):
        for key in data:
            require(str in shape or key in shape, f"the key {key!a:.40} in {place!a:.40} is unknown")
        return {key: shaped(item, shape.get(key) or shape[str], key) for key, item in data.items()}
    if shape is int and isinstance(data, Decimal) and data >= 0 and data == int(data):
        return int(data)
    is_within = isinstance(shape, Interval) and isinstance(data, Decimal) and shape.lo <= data <= shape.hi
    require(is_within or type(data) is shape, f"{place!a:.40} holds a value of the wrong kind, or out of its range")
    return data


def read(text: bytes) -> dict[str, Any]:
    def number(digits: str) -> Decimal:
        found = Decimal(digits[:41])
        require(len(digits) <= 40 and found.is_finite() and abs(found.adjusted()) < 400, f"it holds {digits[:41]}")
        return found

    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "an object has the same key twice")
        return dict(pairs)

    require(len(text) <= MOST_BYTES, f"it is larger than {MOST_BYTES:,} bytes")
    data = json.loads(text, parse_float=number, parse_int=number, parse_constant=number, object_pairs_hook=record)
    require(isinstance(data, dict) and data.get("format") == FORMAT, f"its format is not {FORMAT!r}")
    return shaped(data, CERTIFICATE, "the certificate")


# ---- The problem ----


def check_unit(unit: dict[str, Any]) -> None:
    """Refuse data that contradict each other, since one of them would have to be passed over."""
    fuels = sorted((fuel["p_min"], fuel["p_max"]) for fuel in unit.get("fuels") or [unit])
    is_joined = all(low <= high for low, high in fuels) and all(a[1] == b[0] for a, b in pairwise(fuels))
    is_covered = fuels[0][0] <= unit["p_min"] <= unit["p_max"] <= fuels[-1][1]
    require(is_joined and is_covered, "a unit's limits are reversed, or its fuels overlap or leave a gap")
    require(not (unit.get("fuels") and unit.keys() & COST.split()), "a unit has both fuels and costs of its own")
    require(all(start < end for start, end in unit.get("zones", [])), "a zone is empty or reversed")
    if unit.get("committable"):
        require(unit.get("initial_hours") != 0, "initial_hours is 0, which is neither on nor off")
        require(was_on(unit) or not unit.get("p_prev"), "a unit that was off has a p_prev")
        require(all(a[0] < b[0] for a, b in pairwise(start_steps(unit))), "the hours of a start_cost do not rise")


def check_parts(system: dict[str, Any]) -> None:
    """Refuse the same in the stores and the network."""
    network, rating = system.get("network", {}), system.get("emergency_rating")
    require(not (network and "losses" in system), "it has both losses and a network")
    require(network or not system.get("contingencies"), "it has contingencies, and no network")
    require(rating is None or system.get("contingencies"), "it has an emergency_rating, and no contingencies")
    if isinstance(rating, str):
        is_rated = any(line.get(f"limit_{rating.lower()}") for line in network.get("lines", []))
        require(rating in ("B", "C") and is_rated, "no line has the emergency_rating")
    for link in network.get("links", []):
        is_free = link.get("efficiency", 1) == 1 and not link.get("cost_lin")
        require(is_free or link.get("limit_back", link["limit"]) == 0, "a two-way link has an efficiency or a cost")
    for store in system.get("storage", []):
        require(store.get("initial", 0) <= store["energy"], "a store starts with more energy than it holds")


class Row(NamedTuple):
    """low ≤ Σ curve(variable) ≤ high. The limits include the tolerance, and either may be infinite."""

    terms: dict[int, Curve]
    low: Interval
    high: Interval


def make_row(terms: Iterable[tuple[int, Curve]], low: Real, high: Real, tolerance: Decimal) -> Row:
    merged: dict[int, Curve] = {}
    for variable, curve in terms:
        merged[variable] = combine((1, merged.get(variable, {})), (1, curve))
    return Row(merged, enclose(low) - tolerance, enclose(high) + tolerance)


def linear(coefficient: Real) -> Curve:
    return {LIN: enclose(coefficient)}


def gas_curve(data: dict[str, Any], prefix: str = "") -> Curve:
    const, lin, quad, amp, rate = (data.get(prefix + key, 0) for key in GAS.split())
    return {CONST: enclose(const), LIN: enclose(lin), QUAD: enclose(quad), ("exp", rate): enclose(amp)}


def was_on(unit: dict[str, Any]) -> bool:
    return not unit.get("committable") or unit.get("initial_hours", INFINITY) > 0


def start_steps(unit: dict[str, Any]) -> list[list[Any]]:
    """Return the start costs as pairs of hours off and a cost."""
    given = unit.get("start_cost", 0)
    return given if isinstance(given, list) else [[0, given]]


class Grid:
    """The DC power flow, with one line out if `lost` is given. An island's first bus takes up its imbalance."""

    def __init__(self, network: dict[str, Any], bus: dict[str, int], lost: int | None) -> None:
        self.lines: dict[int, tuple[int, int, Interval, Interval]] = {}
        members = [[index] for index in bus.values()]  # of each bus's island
        for index, line in enumerate(network.get("lines", [])):
            if line.get("in_service", True) and index != lost:
                start, end = bus[line["from"]], bus[line["to"]]
                susceptance = enclose(network.get("base", 100)) / (line["x"] * line.get("tap", 1))
                self.lines[index] = start, end, susceptance, PI * line.get("shift", 0) / 180
                small, large = sorted((members[start], members[end]), key=len)
                for member in small if small is not large else ():
                    large.append(member)
                    members[member] = large
        first: dict[int, int] = {}
        self.reference = [first.setdefault(island[0], index) for index, island in enumerate(members)]
        matrix = {index: {index: ZERO} for index in bus.values() if self.reference[index] != index}
        for start, end, susceptance, _ in self.lines.values():
            for i, j in product({start, end} & matrix.keys(), repeat=2) if start != end else ():
                entry = matrix[i].get(j, ZERO)
                matrix[i][j] = entry + susceptance if i == j else entry - susceptance
        self.angles = Factors(matrix).solve

    def flows(self, injections: list[Interval]) -> dict[int, Interval]:
        driven = list(injections)
        for start, end, susceptance, shift in self.lines.values():
            driven[start] += susceptance * shift
            driven[end] -= susceptance * shift
        angle = self.angles(driven)
        return {index: (angle[i] - angle[j] - shift) * b for index, (i, j, b, shift) in self.lines.items()}


class Problem:
    """Variables and rows, from the system's data. A period has the outputs, discharges, link flows and energies."""

    def __init__(self, system: dict[str, Any], options: dict[str, Any], nodes: int = 1) -> None:
        self.system, self.units, self.stores = system, system["generators"], system.get("storage", [])
        self.network = system.get("network", {"buses": [{"name": "", "load": Decimal(1)}]})
        self.links, self.hours = self.network.get("links", []), system.get("period_hours", Decimal(1))
        self.weights = options["cost_weight"], options["emission_weight"]
        self.demand = system["demand"] if isinstance(system["demand"], list) else [system["demand"]]
        self.periods, self.width = range(len(self.demand)), len(self.units) + 2 * len(self.stores) + len(self.links)
        self.switched = [index for index, unit in enumerate(self.units) if unit.get("committable")]
        self.check_size(nodes)
        check_parts(system)
        for unit in self.units:
            check_unit(unit)
        reaches = [max(-unit["p_min"], unit["p_max"]) for unit in self.units]
        smallest = min((reach for reach in reaches if reach > 0), default=INFINITY)
        taken = sum(max(-unit["p_min"], 0) for unit in self.units) + abs(system.get("losses", {}).get("B00", 0))
        traded = min(taken, sum(max(unit["p_max"], 0) for unit in self.units)) * Decimal("1e-4")
        self.scale = max(*map(abs, self.demand), min(smallest, 1), min(traded, smallest))
        self.tolerance = TOLERANCE * self.scale
        self.bands: list[list[Band]] = []  # by variable: where it may lie, and what it adds to the objective there
        self.rows: dict[str, Row] = {}
        self.emissions = self.gas_curves("emission")
        for period in self.periods:
            self.bands += [self.unit_bands(index, period) for index in range(len(self.units))]
            self.bands += self.device_bands()
            self.add_operating_rows(period)
        self.add_balances()
        self.add_constraints()
        for gas, cap in system.get("emission_caps", {}).items():
            self.add_cap(f"cap on {gas}", gas, cap)
        if "emission_cap" in options:
            self.add_cap("cap", "emission", options["emission_cap"])

    def check_size(self, nodes: int) -> None:
        """Refuse, before any work, what is too large. `steps` counts the loops that grow faster than the file does."""
        system, periods, lines = self.system, len(self.periods), len(self.network.get("lines", []))
        constraints, caps = len(system.get("constraints", [])), len(system.get("emission_caps", {}))
        size = periods * (self.width + len(self.network["buses"]) + constraints)
        steps = periods * len(self.switched) + lines * (lines if system.get("contingencies") else 1)
        for unit in self.units:
            fuels, zones, gases = (1 + len(unit.get(key, [])) for key in ("fuels", "zones", "pollutants"))
            steps += (fuels + zones) * zones + (fuels + caps) * gases + constraints
        steps = periods * steps + len(system.get("losses", {}).get("B", [])) ** 3 // 3
        require(periods and self.units, "it has no units or no periods")
        require(size <= MOST_VARIABLES and steps <= MOST_STEPS, "the problem is too large")
        require(nodes * periods * self.width <= MOST_WORK, "the tree is too large or too deep")

    def at(self, data: dict[str, Any], key: str, period: int, default: Any = 0) -> Any:
        """Return a period's entry of a value that is a number or a series."""
        given = data.get(key, default)
        require(not isinstance(given, list) or len(given) == len(self.periods), f"{key} has the wrong length")
        return given[period] if isinstance(given, list) else given

    def gas_curves(self, gas: str) -> list[Curve]:
        """Return what each unit emits in a period. "emission" is its em_ terms, or else its weighted pollutants."""
        own = [combine((self.hours, gas_curve(unit, "em_"))) for unit in self.units]
        named = [unit.get("pollutants", {}) for unit in self.units]
        weights = dict.fromkeys(set().union(*named), 1)
        require({gas, *self.system.get("pollutant_weights", {})} <= {*weights, "emission"}, "a pollutant is unknown")
        if weights and any(own):  # the em_ terms then stand in for the pollutants' sum
            is_paired = all(gases for curve, gases in zip(own, named, strict=True) if curve)
            require(is_paired and not self.system.get("pollutant_weights"), "emission is given in two ways")
        require("emission" not in weights, "a pollutant is named emission")
        weights = weights | self.system.get("pollutant_weights", {}) if gas == "emission" else {gas: 1}
        parts = [[(self.hours * weights.get(name, 0), gas_curve(each[name])) for name in each] for each in named]
        return own if gas == "emission" and any(own) else [combine(*each) for each in parts]

    def available(self, unit: dict[str, Any], period: int) -> Decimal:
        most = unit["p_max"] * self.at(unit, "availability", period, 1) + self.tolerance
        return min(most if unit.get("committable") else max(most, unit["p_min"]), unit["p_max"])

    def unit_bands(self, index: int, period: int) -> list[Band]:
        unit, bands = self.units[index], []
        low, high = unit["p_min"], self.available(unit, period)
        if "min_share" in unit:
            low = max(low, min(unit["p_max"] * self.at(unit, "min_share", period), unit["p_max"]) - self.tolerance)
        if period == 0 and "p_prev" in unit and was_on(unit):
            low = max(low, unit["p_prev"] - self.hours * unit.get("ramp_down", INFINITY) - self.tolerance)
            high = min(high, unit["p_prev"] + self.hours * unit.get("ramp_up", INFINITY) + self.tolerance)
        for fuel in unit.get("fuels") or [unit]:
            const, lin, quad, amp, frequency = (self.at(fuel, key, period) for key in COST.split())
            cost: Curve = {CONST: enclose(const), LIN: enclose(lin), QUAD: enclose(quad)}
            cost["ripple", abs(frequency), fuel["p_min"]] = enclose(abs(amp) if frequency else 0)
            objective = combine((self.weights[0] * self.hours, cost), (self.weights[1], self.emissions[index]))
            bands.append((max(low, fuel["p_min"]), min(high, fuel["p_max"]), objective))
        for start, end in unit.get("zones", []):
            sides = [side for a, b, curve in bands for side in ((a, min(b, start), curve), (max(a, end), b, curve))]
            bands = [side for side in sides if side[0] <= side[1]]
        return [band for band in bands if band[0] <= band[1]]

    def device_bands(self) -> Iterator[list[Band]]:
        ranges = [(-store.get("charge_power", store["power"]), store["power"]) for store in self.stores]
        ranges += [(-link.get("limit_back", link["limit"]), link["limit"]) for link in self.links]
        for (low, high), device in zip(ranges, self.stores + self.links, strict=True):
            yield [(low, high, {("excess", ZERO.lo): ONE * self.weights[0] * self.hours * device.get("cost_lin", 0)})]
        for store in self.stores:
            yield [(-self.tolerance * self.hours, store["energy"] + self.tolerance * self.hours, {})]

    def add_operating_rows(self, period: int) -> None:
        """Add a period's rows for the ramps, the spinning reserve and the stores' energy."""
        first, hours, offers = period * self.width, self.hours, []
        for index, unit in enumerate(self.units):
            if period and unit.keys() & {"ramp_up", "ramp_down"} and not unit.get("committable"):
                step = [(first + index, linear(1)), (first + index - self.width, linear(-1))]
                fall, rise = (hours * unit.get(key, INFINITY) for key in ("ramp_down", "ramp_up"))
                self.rows[f"ramp {period} {index}"] = make_row(step, -fall, rise, self.tolerance)
            top = self.available(unit, period)
            most = min(unit.get("reserve_max", INFINITY), top - unit["p_min"])
            offers.append((first + index, {CONST: enclose(most), ("excess", top - most): enclose(-1)}))
        if "reserve" in self.system:
            required = self.at(self.system, "reserve", period)
            self.rows[f"reserve {period}"] = make_row(offers, required, INFINITY, self.tolerance)
        for index, store in enumerate(self.stores):
            energy, start = self.width - len(self.stores) + index, store.get("initial", 0) if period == 0 else 0
            charging, discharging = (store.get(f"{way}_efficiency", 1) for way in ("charge", "discharge"))
            drawn = {LIN: ONE * charging * hours, ("excess", ZERO.lo): (ONE / discharging - charging) * hours}
            terms = [(first + energy, linear(1)), (first + len(self.units) + index, drawn)]
            if period or "initial" not in store:
                log = DOWN.ln(1 - store.get("standing_loss", 0))
                retention = exp(Interval(DOWN.next_minus(log), UP.next_plus(log)) * hours) if log else ONE
                terms.append((self.periods[period - 1] * self.width + energy, linear(ZERO - retention)))
            most = start + hours * self.at(store, "inflow", period)  # if nothing is spilled
            self.rows[f"store {period} {index}"] = make_row(terms, start, most, self.tolerance * hours)

    def add_balances(self) -> None:
        """Add each island's balance, without the term P'BP of the losses, which `balance` puts in."""
        system, buses, size = self.system, self.network["buses"], len(self.units)
        bus = {each["name"]: index for index, each in enumerate(buses)}
        losses = system.get("losses", {"B": []})
        matrix, linear_loss = losses["B"], losses.get("B0", [0] * size)
        require(len(bus) == len(buses), "two buses have the same name")
        require({len(linear_loss), len(matrix) or size, *map(len, matrix)} == {size}, "B or B0 has the wrong size")
        self.B = [[(matrix[i][j] + matrix[j][i]) / 2 for j in range(size)] for i in range(len(matrix))]
        self.lossy = [index for index, row in enumerate(self.B) if any(row)]
        self.grid = lru_cache(maxsize=8)(lambda lost: Grid(self.network, bus, lost))
        places = [bus[device["bus"]] if "network" in system else 0 for device in self.units + self.stores]
        gains = [1 - share for share in linear_loss] + [1] * len(self.stores)
        self.feeds = list(zip(count(), places, gains))  # a column of a period, a bus, and what it injects there
        for column, link in enumerate(self.links, len(places)):
            self.feeds += [(column, bus[link["from"]], -1), (column, bus[link["to"]], link.get("efficiency", 1))]
        self.loads, reference = [], self.grid(None).reference
        for period, demand in enumerate(self.demand):
            given = [self.at(each, "load", period) for each in buses]
            factor = enclose(demand) / sum(given) if demand or sum(given) else ONE
            self.loads.append([factor * load for load in given])
            terms, totals = defaultdict(list), dict.fromkeys(reference, enclose(losses.get("B00", 0)))
            for column, place, gain in self.feeds:
                terms[reference[place]].append((period * self.width + column, linear(gain)))
            for island, load in zip(reference, self.loads[period], strict=True):
                totals[island] += load
            for island, load in totals.items():
                self.rows[f"balance {period} {island}"] = make_row(terms[island], load, load, self.tolerance)

    def add_constraints(self) -> None:
        names, self.coefficients = [unit.get("name") or f"G{n}" for n, unit in enumerate(self.units, 1)], []
        for index, constraint in enumerate(self.system.get("constraints", [])):
            given, over = constraint["units"], constraint.get("over", "period")
            require(over in ("period", "horizon"), f"constraint {index} is over neither a period nor the horizon")
            named = sorted(name for name in names if name in given)
            require(named == sorted(given), f"constraint {index} has a name of no unit, or of several")
            self.coefficients.append([given.get(name, 0) for name in names])
            spans, hours = ([[t] for t in self.periods], 1) if over == "period" else ([[*self.periods]], self.hours)
            for span in spans:
                require(over == "period" or list not in map(type, constraint.values()), "a total has a list of limits")
                own = product(span, enumerate(self.coefficients[-1]))
                terms = [(t * self.width + unit, linear(hours * factor)) for t, (unit, factor) in own if factor]
                limits = self.at(constraint, "min", span[0], -INFINITY), self.at(constraint, "max", span[0], INFINITY)
                tolerance = self.tolerance * max(map(abs, given.values())) * hours * len(span)
                self.rows[f"constraint {span[0]} {index}"] = make_row(terms, *limits, tolerance)

    def add_cap(self, name: str, gas: str, cap: Decimal) -> None:
        curves = self.gas_curves(gas)
        size = self.scale * max(abs(curve.get(LIN, ZERO).hi) for curve in curves)  # stands in for a cap near 0
        for unit, curve in zip(self.units, curves, strict=True):
            idle = enclose(max(unit["p_min"], -unit["p_max"], 0))
            size += sum(abs((coefficient * basis(function, idle)).hi) for function, coefficient in curve.items())
        terms = [(t * self.width + unit, curve) for t in self.periods for unit, curve in enumerate(curves)]
        self.rows[name] = make_row(terms, -INFINITY, cap, TOLERANCE * max(abs(cap), len(self.periods) * size / 1000))

    def balance(self, period: int, point: list[Decimal], curvature: Decimal) -> Row:
        """Return the balance with P'BP replaced by its tangent at a point z, plus curvature × |P − z|²."""
        require(len(point) == len(self.units), "a point of the losses has the wrong length")
        terms, low, high = self.rows[f"balance {period} 0"]
        terms, constant = dict(terms), ZERO.lo
        for unit in self.lossy:
            half_slope = sum(b * z for b, z in zip(self.B[unit], point, strict=True)) - curvature * point[unit]
            loss = {LIN: enclose(2 * half_slope), QUAD: enclose(curvature)}
            terms[period * self.width + unit] = combine((1, terms[period * self.width + unit]), (-1, loss))
            constant -= half_slope * point[unit]
        return Row(terms, low + constant, high + constant)

    def ratings(self, lost: int | None) -> dict[int, Decimal]:
        """Return the limit of each rated line. None holds after an outage that splits an island, or without N-1."""
        rating, lines, grid = self.system.get("emergency_rating"), self.network.get("lines", []), self.grid(lost)
        if lost is None:
            limits = [line.get("limit") for line in lines]
        elif not self.system.get("contingencies") or lost not in self.grid(None).lines:
            return {}
        elif isinstance(rating, str):
            limits = [line.get(f"limit_{rating.lower()}") for line in lines]
        elif rating is None:
            limits = [line.get("emergency_limit", line.get("limit")) for line in lines]
        else:
            limits = [rating * line.get("limit", 0) for line in lines]
        is_whole = grid.reference == self.grid(None).reference
        return {line: limits[line] + self.tolerance for line in grid.lines if limits[line] and is_whole}

    def row(self, name: str) -> Row:
        """Return a row. That of a line is made on first use, from its power transfer distribution factors (PTDF)."""
        kind, *numbers = name.split(" ")
        if name not in self.rows and kind == "line" and len(numbers) in (2, 3) and all(map(str.isdecimal, numbers)):
            period, line, lost = [*map(int, numbers), None][:3]
            assert period is not None and line is not None
            if period in self.periods and (limit := self.ratings(lost).get(line)):
                grid, loads = self.grid(lost), self.loads[period]
                start, end, susceptance, _ = grid.lines[line]
                ptdf = grid.angles([susceptance * ((bus == start) - (bus == end)) for bus in range(len(loads))])
                terms = [(period * self.width + column, linear(ptdf[bus] * gain)) for column, bus, gain in self.feeds]
                offset = ZERO - grid.flows([ZERO - load for load in loads])[line]
                self.rows[name] = make_row(terms, offset, offset, limit)
        require(name in self.rows, f"the problem has no row {name!a:.40}", Refuted)
        return self.rows[name]


def cheapest_commitment(problem: Problem, unit: dict[str, Any], costs: list[tuple[Decimal, Decimal]]) -> Decimal:
    """Return the least that a committable unit can cost, given each period's cost when it is off and when it is on.

    This is dynamic programming over its status and the hours that it has had it. Starts and stops are paid for.
    """
    steps, rounding = start_steps(unit), problem.hours / 10**9
    longest = max(unit.get("min_up", 0), unit.get("min_down", 0), *(after for after, _ in steps))
    states = {(was_on(unit), abs(unit.get("initial_hours", INFINITY))): ZERO.lo}
    for cost in costs:
        before, states = states, {}
        for (on, hours), total in before.items():
            moves = [(on, hours, total)]
            if hours + rounding >= unit.get("min_up" if on else "min_down", 0):
                start_cost = [steps[0][1], *(paid for after, paid in steps if hours + rounding >= after)][-1]
                moves.append((not on, 0, total + problem.weights[0] * (unit.get("stop_cost", 0) if on else start_cost)))
            for status, held, paid in moves:
                if status or not unit.get("must_run"):
                    state = status, min(held + problem.hours, longest)
                    states[state] = min(states.get(state, INFINITY), paid + cost[status])
    return min(states.values(), default=INFINITY)


# ---- The dispatch ----


def table(certificate: dict[str, Any], key: str, periods: int, width: int) -> list[list[Any]]:
    rows = certificate.get(key, [[]] * periods)
    rows = rows if rows and isinstance(rows[0], list) else [rows]
    require([len(row) for row in rows] == [width] * periods, f"{key} must have {periods} row(s) of {width}")
    return rows


def check_steps(problem: Problem, outputs: list[list[Decimal]], on: list[list[bool]]) -> None:
    """Check what has no rows: the ramps, starts and stops of committable units, and reserve that keeps to them."""
    system, tolerance, offers = problem.system, problem.tolerance, [ZERO.lo for _ in problem.periods]
    for index, unit in enumerate(problem.units):
        output = [unit.get("p_prev"), *(row[index] for row in outputs)]  # with the period before the first
        status = [was_on(unit), *(row[index] for row in on), True]
        for now in (now for now, p in enumerate(output) if status[now] and p is not None):
            low, high, p = -INFINITY, INFINITY, output[now]
            if now and not status[now - 1]:
                low, high = unit.get("start_min", low), unit.get("start_ramp", high)
            elif now and (before := output[now - 1]) is not None:
                low = before - problem.hours * unit.get("ramp_down", INFINITY)
                high = before + problem.hours * unit.get("ramp_up", INFINITY)
            top = high  # for output and reserve together
            if not status[now + 1]:
                low, high = max(low, unit.get("stop_min", low)), min(high, unit.get("stop_ramp", high))
                top = min(top, unit.get("stop_reserve_limit", high))
            require(low - tolerance <= p <= high + tolerance, f"unit {index} cannot step to or from {p}", Refuted)
            if now:
                is_ramped = unit.get("reserve_within_ramps") or system.get("reserve_within_ramps")
                top = min(top if is_ramped else INFINITY, problem.available(unit, now - 1))
                offers[now - 1] += max(min(top - p, unit.get("reserve_max", INFINITY)), 0)
    short = [t for t in problem.periods if offers[t] < problem.at(system, "reserve", t) - tolerance]
    require(not short, f"the dispatch is short of reserve in periods {short}", Refuted)


def reprice(problem: Problem, certificate: dict[str, Any]) -> Interval:
    """Check the dispatch against every constraint, and return its objective. A unit that is off adds to no sum."""
    periods, size = len(problem.periods), len(problem.units)
    widths = {"dispatch": size, "storage": len(problem.stores), "link_flows": len(problem.links)}
    tables = [table(certificate, key, periods, n) for key, n in (widths | {"energy": len(problem.stores)}).items()]
    schedule = [[x for part in parts for x in part] for parts in zip(*tables, strict=True)]
    on = table({"commitment": [[True] * size] * periods} | certificate, "commitment", periods, size)
    point, objective = dict(enumerate(x for row in schedule for x in row)), ZERO
    for period, index in product(problem.periods, range(size)):
        if not on[period][index]:
            is_idle = point.pop(period * problem.width + index) == 0 and problem.units[index].get("committable")
            require(is_idle, f"unit {index} cannot be off in period {period}", Refuted)
    for variable, x in point.items():
        costs = [value(curve, enclose(x)) for low, high, curve in problem.bands[variable] if low <= x <= high]
        require(costs, f"variable {variable} is {x}, which is outside its limits or in a zone", Refuted)
        objective += Interval(min(cost.lo for cost in costs), min(cost.hi for cost in costs))
    for index in problem.switched:
        forced = [(INFINITY, ZERO.lo) if row[index] else (ZERO.lo, INFINITY) for row in on]
        objective += cheapest_commitment(problem, problem.units[index], forced)
        require(objective.hi < INFINITY, f"unit {index} breaks a minimum time, or must run", Refuted)
    rows = dict(problem.rows)
    for period in problem.periods if problem.lossy else ():
        rows[f"balance {period} 0"] = problem.balance(period, tables[0][period], ZERO.lo)
    for name, (terms, low, high) in rows.items():
        total = sum((value(terms[v], enclose(point[v])) for v in terms if v in point), ZERO)
        miss = max((low - total).hi, (total - high).hi)
        require(miss <= 0, f"the dispatch misses the row {name!a:.40} by {miss:.3g} beyond its tolerance", Refuted)
    for lost in [None, *(problem.grid(None).lines if problem.system.get("contingencies") else ())]:
        limits = problem.ratings(lost)
        for period in problem.periods if limits else ():
            injections = [ZERO - load for load in problem.loads[period]]
            for column, bus, gain in problem.feeds:
                injections[bus] += gain * schedule[period][column]
            flows = problem.grid(lost).flows(injections)
            over = [line for line, limit in limits.items() if max(-flows[line].lo, flows[line].hi) > limit]
            require(not over, f"the dispatch overloads lines {over} in period {period} (line lost: {lost})", Refuted)
    check_steps(problem, tables[0], on)
    return objective


# ---- The proof ----

Box = dict[int, tuple[Decimal, Decimal]]  # the range of each variable that has been narrowed
WHOLE = (-INFINITY, INFINITY)


def are_identical(problem: Problem, one: int, other: int) -> bool:
    """Return whether two units can swap their outputs with no change to the objective or to any constraint."""
    swap = [{one: other, other: one}.get(unit, unit) for unit in range(len(problem.units))]
    gains = [gain for _, _, gain in problem.feeds]
    same_data = problem.units[one] | {"name": ""} == problem.units[other] | {"name": ""}
    same_rows = all(row[one] == row[other] for row in [gains, *problem.coefficients])
    return same_data and same_rows and (not problem.B or [problem.B[one][unit] for unit in swap] == problem.B[other])


def leaves(problem: Problem, proof: dict[str, Any]) -> dict[int, list[Box]]:
    """Walk the tree, which is listed in preorder, and return the boxes of its leaves by the index of their duals."""
    groups = proof.get("ordered", [])
    ordered, pairs = [unit for group in groups for unit in group], [pair for g in groups for pair in pairwise(g)]
    require(len(set(ordered)) == len(ordered), "a unit is kept in order twice", Refuted)
    require(not pairs or len(problem.periods) == 1, "units can be kept in order only in a single period", Refuted)
    for pair in pairs:
        require(are_identical(problem, *pair), f"units {pair} are kept in order, but are not identical", Refuted)
    pending: list[Box] = [{}]
    found = defaultdict(list)
    for node in proof["tree"]:
        require(pending, "the tree goes on after its last leaf", Refuted)
        box = pending.pop()
        if isinstance(node, dict):
            variable, cut = node["split"], node["at"]
            require(variable < len(problem.bands), f"the problem has no variable {variable}", Refuted)
            low, high = box.get(variable, WHOLE)
            pending += [box | {variable: (max(low, cut), high)}, box | {variable: (low, min(high, cut))}]
            continue
        for lower, upper in pairs + pairs[::-1]:  # output[lower] ≤ output[upper]
            (a, b), (c, d) = box.get(lower, WHOLE), box.get(upper, WHOLE)
            box[lower], box[upper] = (a, min(b, d)), (max(a, c), d)
        require(node < len(proof["duals"]), f"the proof has no duals {node}", Refuted)
        found[node].append(box)
    require(not pending, "the leaves do not cover every dispatch: the tree ends early", Refuted)
    return found


def check_curvature(problem: Problem, curvature: dict[str, Decimal]) -> None:
    """Prove that least |d|² ≤ d'Bd ≤ most |d|² on the units with losses: positive pivots show a definite matrix."""
    for sign, limit in ((1, curvature["least"]), (-1, curvature["most"])):
        units = problem.lossy
        matrix = {i: {j: enclose(sign * (problem.B[i][j] - limit * (i == j))) for j in units} for i in units}
        is_definite = all(inverse.lo > 0 for _, inverse, _ in Factors(matrix).steps)
        require(is_definite, f"{limit} does not bound the eigenvalues of the loss matrix", Refuted)


def lagrangian(problem: Problem, proof: dict[str, Any], index: int) -> tuple[Decimal, list[Curve]]:
    """Return Σ y (row − limit) as a constant and a curve for each variable. It is at most 0 at any feasible point."""
    duals, constant = proof["duals"][index], ZERO
    parts: list[list[tuple[Real, Curve]]] = [[] for _ in problem.bands]
    for name, y in duals["multipliers"].items():
        row = problem.row(name)
        if problem.lossy and name.startswith("balance "):
            period, curvature = int(name.split()[1]), proof["curvature"]["most" if y > 0 else "least"]
            row = problem.balance(period, duals["tangent_at"][period], curvature)
        limit = ZERO if y == 0 else row.high if y > 0 else row.low
        require(limit.lo.is_finite(), f"the multiplier of the row {name!a:.40} has the wrong sign", Refuted)
        constant -= limit * y
        for variable, curve in row.terms.items():
            parts[variable].append((y, curve))
    return constant.lo, [combine(*own) for own in parts]


def lower_bound(problem: Problem, proof: dict[str, Any], size: Decimal) -> Decimal:
    """Return the least Lagrangian bound of any leaf. The minimisations cost it about 1e-9 of `size` together."""
    boxes, bound, precision = leaves(problem, proof), INFINITY, DOWN.divide(size, 10**9 * len(problem.bands))
    if problem.lossy:
        check_curvature(problem, proof["curvature"])
    for index in boxes:
        constant, prices = lagrangian(problem, proof, index)
        known: dict[tuple[int, Decimal, Decimal], Decimal] = {}
        for box in boxes[index]:
            least = {}
            for variable, bands in enumerate(problem.bands):
                low, high = box.get(variable, WHOLE)
                if (variable, low, high) not in known:
                    inside = [(max(a, low), min(b, high), curve) for a, b, curve in bands]
                    priced = [(a, b, combine((1, curve), (1, prices[variable]))) for a, b, curve in inside if a <= b]
                    known[variable, low, high] = minimum(priced, precision)
                least[variable] = known[variable, low, high]
            for unit in problem.switched:  # in any period it may be off instead, whatever the box
                costs = [(ZERO.lo, least.pop(period * problem.width + unit)) for period in problem.periods]
                least[unit] = cheapest_commitment(problem, problem.units[unit], costs)
            bound = min(bound, constant + sum(least.values()))
    return bound


# ---- The verdict ----


def describe(problem: Problem, data: dict[str, Any]) -> Iterator[str]:
    system, options, demand = problem.system, data["options"], problem.demand
    fuels = [fuel for unit in problem.units for fuel in unit.get("fuels", [])]
    records = [system, problem.network, *problem.units, *fuels]
    binding_at_zero = "ramp_up", "ramp_down", "availability"
    parts = {key for record in records for key in record if record[key] or key in binding_at_zero}
    features = "valve_amp fuels zones ramp_up ramp_down availability min_share losses lines links contingencies"
    features += " storage reserve constraints emission_caps committable"
    digest = hashlib.sha256(json.dumps(data, sort_keys=True, default=lambda x: str(x.normalize())).encode())
    yield f"problem    {system.get('name', '')!a:.60}: {len(problem.units)} units, {len(demand)} period(s)"
    yield f"with       {', '.join(key for key in features.split() if key in parts) or 'limits alone'}"
    yield f"sha256     {digest.hexdigest()}"
    yield f"demand     {demand[0]}" if len(demand) == 1 else f"demand     {min(demand)} to {max(demand)}"
    cap = f", with emission at most {options['emission_cap']}" if "emission_cap" in options else ""
    yield f"minimise   {problem.weights[0]} x cost + {problem.weights[1]} x emission{cap}"
    yield f"tolerance  each balance may be missed by {problem.tolerance.normalize():g}, for dispatch and bound alike"
    for name, row in problem.rows.items():
        if name.startswith("cap"):  # its tolerance grows with the curves, and so may be wide
            yield f"           {name!a:.40} is met up to {row.high.hi:.12g}"


def check(certificate: dict[str, Any]) -> Iterator[str]:
    """Yield what has been established, line by line, and raise at the first fault."""
    claimed, bound, proof = certificate["objective"], certificate["bound"], certificate["proof"]
    problem = Problem(certificate["problem"]["system"], certificate["problem"]["options"], len(proof["tree"]))
    yield from describe(problem, certificate["problem"])
    objective = reprice(problem, certificate)
    error = max((objective - claimed).hi, -(objective - claimed).lo)
    is_priced = error <= abs(claimed) / 10**10 + Decimal("1e-15")
    require(is_priced, f"the objective of the dispatch is {objective.hi:.15g}, not {claimed}", Refuted)
    yield f"dispatch   feasible, with the objective {objective.hi:.12g}"
    proven = lower_bound(problem, proof, abs(claimed))
    require(bound <= proven, f"the proof gives a bound of {proven:.15g}, not {bound}", Refuted)
    require(bound <= objective.hi, "the bound is above a feasible dispatch, so this checker is at fault", Refuted)
    yield f"bound      {bound}, proved with {len(proof['tree']) // 2} split(s)"
    difference = (objective - bound).hi
    gap = UP.divide(difference, abs(bound)) if bound else INFINITY
    require(gap <= certificate.get("gap", INFINITY), f"the gap is {gap:.3g}, which is more than claimed", Refuted)
    yield f"gap        {gap:.3g} of the bound, or {difference:.3g}"
    if "solver_bound" in certificate:
        yield f"unchecked  the solver's own bound, {certificate['solver_bound']}"


def verify(path: Path) -> tuple[int, list[str]]:
    """Return the exit code, and the lines to print. The last is the verdict."""
    lines: list[str] = []
    try:
        with path.open("rb") as file, localcontext(EXACT):
            lines.extend(check(read(file.read(MOST_BYTES + 1))))
    except Refuted as fault:
        return 1, [*lines, f"refuted: {fault}"]
    except KeyError as fault:
        reason = f"{fault.args[0]!a:.40} is missing or unknown"
    except RecursionError:
        reason = "it is nested too deeply"
    except ArithmeticError:
        reason = "its numbers are too large or too small for this checker's arithmetic"
    except (OSError, ValueError, LookupError, TypeError, MemoryError) as fault:
        reason = str(fault)
    else:
        return 0, [*lines, "verified"]
    return 2, [*lines, f"unreadable: {reason}"]


if __name__ == "__main__":
    code, report = verify(Path(sys.argv[1])) if len(sys.argv) == 2 else (2, ["usage: python checker.py FILE.json"])
    print("\n".join(report))
    sys.exit(code)
