"""Seeded fleets of units that are nearly alike, as those of one plant are."""

import numpy as np

from eeld import Fuel, Generator, Losses, System

KINDS = ("costs", "limits", "shapes", "plants", "zones", "fuels", "mixed", "losses")


def similar_units(kind, size, spread, seed):
    """Each cost differs from its plant's by up to the share `spread`.

    So do the limits in "limits", and the valve points too in "shapes". "plants" has three designs, a third of
    "mixed" is unrelated, and "zones" and "fuels" have no valve points.
    """
    rng = np.random.default_rng(seed)
    designs = [_design(rng) for _ in range(3 if kind == "plants" else 1)]
    units = []
    for index in range(size):
        design = _design(rng) if kind == "mixed" and index % 3 == 0 else designs[index % len(designs)]
        units.append(_unit(rng, kind, design, spread))
    low, high = sum(unit.p_min for unit in units), sum(unit.p_max for unit in units)
    losses = None
    if kind == "losses":
        losses = Losses(((np.diag(rng.uniform(0.5, 1.5, size)) * size + 1) * 0.01 / high).tolist())
    return System(f"{kind}{size}", tuple(units), round(low + rng.uniform(0.15, 0.85) * (high - low), 1), losses)


def _design(rng):
    ranges = {
        "p_min": (30, 120),
        "width": (100, 400),
        "cost_lin": (6, 12),
        "cost_quad": (0.0003, 0.005),
        "valve_amp": (100, 300),
        "valve_freq": (0.035, 0.085),
    }
    return {key: rng.uniform(*ends) for key, ends in ranges.items()}


def _unit(rng, kind, design, spread):
    def near(value):
        return float(value * (1 + spread * rng.uniform(-1, 1)))

    low, width, frequency = design["p_min"], design["width"], design["valve_freq"]
    if kind in ("limits", "shapes"):
        low, width = near(low), near(width)
    if kind == "shapes":
        frequency = near(frequency)
    lin, quad = near(design["cost_lin"]), near(design["cost_quad"])
    data = {"em_const": 30, "em_lin": near(-0.3), "em_quad": near(0.004)}
    if kind == "fuels":
        edge = low + 0.5 * width
        fuels = Fuel(low, edge, 240, lin, quad), Fuel(edge, low + width, near(240 + 2 * edge), lin - 2.5, quad)
        return Generator(low, low + width, fuels=fuels, **data)
    if kind == "zones":
        data["zones"] = ((low + 0.15 * width, low + 0.45 * width), (low + 0.5 * width, low + 0.85 * width))
    else:
        data |= {"valve_amp": near(design["valve_amp"]), "valve_freq": frequency}
    return Generator(low, low + width, cost_const=240, cost_lin=lin, cost_quad=quad, **data)
