"""What a dispatch sends over the links of a network."""

import numpy as np

from eeld.model.fleet import Flags, Floats
from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.reports.dispatch import by_period, parts_of, period_column
from eeld.reports.text import Columns, Rows, as_rows, period_word, price_unit, rounded_table, span, text_table

FULL = 1e-6  # of its limit: how near a line or a link must come
_MOST_LINKS = 15  # that are printed


def link_flows(problem: Problem, result: Result) -> Floats:
    """The flow by period and link, where it leaves the link's first bus."""
    return parts_of(problem, result).link_flows


def link_limits(problem: Problem, flows: Floats) -> Floats:
    """By period and link, the limit in the direction of the flow."""
    links = problem.system.links
    forward, back = np.array([link.limit for link in links]), np.array([link.most_back for link in links])
    return np.where((flows < -problem.windows.tolerance) | (forward == 0), back, forward)


def full_links(problem: Problem, flows: Floats) -> Flags:
    limits = link_limits(problem, flows)
    return (limits > 0) & (np.abs(flows) >= (1 - FULL) * limits)


def link_prices(problem: Problem, result: Result) -> Floats | None:
    """The shadow price by period and link: what one more MW of a full link's limit would save.

    That is the LMP of what arrives, less the LMP and the cost of what leaves.
    """
    network, flows = problem.system.network, link_flows(problem, result)
    if network is None or result.bus_prices is None:
        return None
    prices, index, savings = by_period(problem, result.bus_prices), network.bus_index, np.zeros_like(flows)
    for column, link in enumerate(network.links):
        paid = problem.cost_weight * link.cost_lin if link.cost_lin else 0.0
        savings[:, column] = link.efficiency * prices[:, index[link.to_bus]] - prices[:, index[link.from_bus]] - paid
    return np.where(full_links(problem, flows), np.maximum(np.sign(flows) * savings, 0.0), 0.0)


def link_rows(problem: Problem, result: Result) -> Rows:
    """A row for each link in each period."""
    system, periods, flows = problem.system, problem.periods, link_flows(problem, result)
    links, power, prices = system.links, system.units.power, link_prices(problem, result)
    limits, lost_shares = link_limits(problem, flows), np.array([1 - link.efficiency for link in links])
    columns: Columns = [
        period_column(problem, len(links)),
        ("link", system.link_names * periods),
        ("from", [link.from_bus for link in links] * periods),
        ("to", [link.to_bus for link in links] * periods),
        (f"flow ({power})", flows.ravel().tolist()),
        (f"limit ({power})", [float(link.limit) for link in links] * periods),
        (f"limit back ({power})", [float(link.most_back) for link in links] * periods),
        ("loading (%)", (100 * np.abs(flows) / np.where(limits > 0, limits, np.nan)).ravel().tolist()),
        (f"loss ({power})", (flows * lost_shares + 0.0).ravel().tolist() if lost_shares.any() else None),
        (f"shadow price ({price_unit(problem)})", None if prices is None else prices.ravel().tolist()),
    ]
    return as_rows(columns)


def describe_links(problem: Problem, result: Result, digits: int) -> str:
    """A table for a terminal. Of several periods it has the range of each flow, and of many links those most full."""
    system, flows = problem.system, link_flows(problem, result)
    times_full = full_links(problem, flows).sum(axis=0)
    shown = np.sort(np.argsort(-times_full, kind="stable")[:_MOST_LINKS]).tolist()
    rest = f"\nand {len(system.links) - len(shown):,} more" * (len(shown) < len(system.links))
    if problem.periods == 1:
        header, rows = link_rows(problem, result)
        return rounded_table((header, [rows[link] for link in shown]), digits) + rest
    prices = link_prices(problem, result)
    columns: Columns = [
        ("link", [system.link_names[link] for link in shown]),
        (f"flow ({system.units.power})", [span(flows[:, link]) for link in shown]),
        (f"{period_word(system)}s full", times_full[shown].tolist()),
        (f"shadow price ({price_unit(problem)})", None if prices is None else [span(prices[:, at]) for at in shown]),
    ]
    return text_table(*as_rows(columns)) + rest
