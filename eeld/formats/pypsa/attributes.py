"""What each attribute of PyPSA's components means here, with the defaults of PyPSA 1.4."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple


class Unmodelled(NamedTuple):
    """An attribute that is refused unless it has its default."""

    default: float
    what: str
    remedy: str = "Remove the attribute"


@dataclass(frozen=True)
class Kind:
    """The attributes of one kind of component.

    `numbers`, which has their defaults, and `texts` are read. The `inert` ones are skipped: they are results or labels,
    or matter only beside an `unmodelled` attribute, which is refused.
    """

    numbers: Mapping[str, float] = field(default_factory=dict)
    texts: str = ""
    inert: str = ""
    unmodelled: Mapping[str, Unmodelled] = field(default_factory=dict)


def _extendable(nominal: str) -> dict[str, Unmodelled]:
    remedy = f"Fix {nominal}, as n.optimize.fix_optimal_capacities() does"
    return {f"{nominal}_extendable": Unmodelled(0, "extendable capacities", remedy)}


def _investment(nominal: str) -> str:
    limits = " ".join(f"{nominal}_{part}" for part in ("mod", "min", "max", "set", "opt"))
    return f"{limits} capital_cost overnight_cost discount_rate fom_cost build_year lifetime capital_cost_piecewise_opt"


_SET_POINT = Unmodelled(nan, "set points")
_INJECTION = f"{_investment('p_nom')} control type p q q_set mu_upper mu_lower marginal_cost_piecewise_opt"
_COMMITMENT = dict.fromkeys(
    ("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"), 0.0
) | {"up_time_before": 1.0, "down_time_before": 0.0, "ramp_limit_start_up": nan, "ramp_limit_shut_down": nan}
_SCHEDULES = (
    "maintenance_duration maintenance_pu maintenance_events status start_up shut_down maintenance maintenance_start "
    "mu_p_set mu_ramp_limit_up mu_ramp_limit_down"
)
_SCHEDULING = {
    "maintainable": Unmodelled(0, "maintenance schedules", "Set it to False"),
    "p_set": _SET_POINT,
}
_BRANCH = (
    f"{_investment('s_nom')} g b v_nom v_ang_min sub_network p0 q0 p1 q1 x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff "
    "mu_lower mu_upper"
)
_BRANCH_NUMBERS = {"x": 0, "r": 0, "s_nom": 0, "s_max_pu": 1, "num_parallel": 1, "v_ang_max": inf, "active": 1}

KINDS = {
    "buses": Kind(
        {"v_nom": 1, "x": 0, "y": 0},
        "carrier",
        "type unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max control generator sub_network p q v_mag_pu v_ang "
        "marginal_price",
    ),
    "carriers": Kind({"co2_emissions": 0}, "", "color nice_name max_growth max_relative_growth"),
    "loads": Kind({"p_set": 0, "sign": -1, "active": 1}, "bus", "carrier type q_set p q"),
    "generators": Kind(
        {"p_nom": 0, "p_min_pu": 0, "p_max_pu": 1, "sign": 1, "active": 1, "efficiency": 1}
        | {"marginal_cost": 0, "marginal_cost_quadratic": 0, "e_sum_min": -inf, "e_sum_max": inf}
        | {"p_init": nan, "ramp_limit_up": nan, "ramp_limit_down": nan, "committable": 0, "p_nom_mod": 0}
        | _COMMITMENT,
        "bus carrier",
        f"{_INJECTION} {_SCHEDULES} weight",
        _extendable("p_nom") | _SCHEDULING,
    ),
    "storage_units": Kind(
        {"p_nom": 0, "p_min_pu": -1, "p_max_pu": 1, "max_hours": 1, "marginal_cost": 0, "active": 1}
        | {"efficiency_store": 1, "efficiency_dispatch": 1, "standing_loss": 0}
        | {"state_of_charge_initial": 0, "cyclic_state_of_charge": 0, "inflow": 0, "spill_cost": 0},
        "bus carrier",
        f"{_INJECTION} state_of_charge_initial_per_period cyclic_state_of_charge_per_period p_dispatch "
        "p_store state_of_charge spill mu_state_of_charge_set mu_energy_balance",
        _extendable("p_nom")
        | dict.fromkeys(("p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set"), _SET_POINT)
        | {
            "sign": Unmodelled(1, "stores with another sign"),
            "marginal_cost_quadratic": Unmodelled(0, "quadratic costs of storage"),
            "marginal_cost_storage": Unmodelled(0, "costs of holding energy"),
        },
    ),
    "lines": Kind(
        _BRANCH_NUMBERS | {"length": 0}, "bus0 bus1 type carrier", f"{_BRANCH} terrain_factor", _extendable("s_nom")
    ),
    "transformers": Kind(
        _BRANCH_NUMBERS
        | {"tap_ratio": 1, "tap_position": 0, "phase_shift": 0, "phase_shift_min": 0, "phase_shift_max": 0},
        "bus0 bus1 type",
        f"{_BRANCH} model tap_side phase_shift_opt",
        _extendable("s_nom"),
    ),
    "links": Kind(
        {"p_nom": 0, "p_min_pu": 0, "p_max_pu": 1, "efficiency": 1, "marginal_cost": 0, "active": 1},
        "bus0 bus1",
        f"{_INJECTION} {' '.join(_COMMITMENT)} {_SCHEDULES} carrier length terrain_factor p_init cyclic_delay p0 p1",
        _extendable("p_nom")
        | _SCHEDULING
        | dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), Unmodelled(nan, "ramps of links"))
        | {
            "marginal_cost_quadratic": Unmodelled(0, "quadratic costs of links"),
            "committable": Unmodelled(0, "committable links", "Set it to False"),
            "delay": Unmodelled(0, "delays"),
        },
    ),
    "line_types": Kind(
        {"x_per_length": 0, "r_per_length": 0}, "", "f_nom c_per_length i_nom mounting cross_section references"
    ),
    "transformer_types": Kind(
        {"s_nom": 0, "vsc": 0, "vscr": 0, "phase_shift": 0, "tap_neutral": 0, "tap_step": 0},
        "",
        "f_nom v_nom_0 v_nom_1 pfe i0 tap_side tap_min tap_max references",
    ),
    "global_constraints": Kind({"constant": 0, "investment_period": nan}, "type carrier_attribute sense", "bus mu"),
}

UNMODELLED_FILES = {
    "stores": "Remove them, or model each as a storage unit",
    "processes": "Remove them, or model each as a generator",
    "investment_periods": "Export one period alone",
    "scenarios": "Export one scenario alone",
}
INERT_FILES = ("network", "snapshots", "shapes", "sub_networks", "shunt_impedances")  # the last only in a power flow
