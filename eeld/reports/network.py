"""What a dispatch does on a network: its buses, its lines, and those of them that are full."""

from collections import defaultdict

import numpy as np

from eeld.formats.log import listed
from eeld.model.limits import Islands, Lines, Outages
from eeld.model.limits.lines import INTACT
from eeld.model.prices import FullLine
from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.model.schedule import split_schedule
from eeld.model.system import System
from eeld.reports.dispatch import period_column, schedule_of
from eeld.reports.links import FULL, describe_links, full_links, link_flows
from eeld.reports.text import (
    Columns,
    Rows,
    as_rows,
    counted,
    period_word,
    price_unit,
    printable,
    rounded_table,
    span,
    text_table,
)

_MOST_BUSES = 15  # that are printed
_MOST_LINES = 10


def network_of(problem: Problem) -> Lines:
    lines = problem.limit(Lines)
    assert lines is not None
    return lines


def full_lines(problem: Problem, result: Result) -> list[FullLine]:
    """The limits that have a price, dearest first, and then those that are reached without one.

    The price is NaN if the algorithm gives no prices.
    """
    schedule, is_priced = schedule_of(problem, result), result.bus_prices is not None
    found = sorted(result.full_lines, key=lambda full: -full.price)
    known = {(full.period, full.line, full.lost is None) for full in found}
    for limit in filter(None, (problem.limit(Lines), problem.limit(Outages))):
        loading = limit.loading(schedule, -FULL)
        for period, line in np.argwhere(loading.overload >= 0).tolist():
            lost, flow = int(loading.lost[period, line]), float(loading.flow[period, line])
            is_intact = lost == INTACT
            if (period, line, is_intact) not in known:
                found.append(FullLine(line, None if is_intact else lost, period, flow, 0.0 if is_priced else np.nan))
    return found


def skipped_outages(system: System) -> list[str]:
    """The lines whose loss is not considered, since it would split the network."""
    if not (system.network and system.contingencies):
        return []
    return [system.network.line_names[line] for line in system.network.grid.bridges.tolist()]


def bus_rows(problem: Problem, result: Result) -> Rows:
    lines, power = network_of(problem), problem.system.units.power
    schedule, links = schedule_of(problem, result), len(problem.system.links)
    parts = split_schedule(problem.system, schedule)
    without_links = lines.injections(problem.schedule(np.hstack([parts.outputs, parts.discharges])))
    generation, imports = without_links + lines.loads, lines.injections(schedule) - without_links
    prices = None if result.bus_prices is None else np.ravel(result.bus_prices).tolist()
    columns: Columns = [
        period_column(problem, lines.grid.bus_count),
        ("bus", [bus.name for bus in lines.network.buses] * problem.periods),
        (f"load ({power})", lines.loads.ravel().tolist()),
        (f"output ({power})", generation.ravel().tolist()),
        (f"from links ({power})", imports.ravel().tolist() if links else None),
        (f"price ({price_unit(problem)})", prices),
    ]
    return as_rows(columns)


def line_rows(problem: Problem, result: Result) -> Rows:
    """With contingencies, each line also has the outage that is worst for it. Its prices are summed over outages."""
    lines, schedule, power = network_of(problem), schedule_of(problem, result), problem.system.units.power
    network, flows, periods = lines.network, lines.flows(schedule), problem.periods
    intact_prices, outage_prices = np.zeros((2, *flows.shape))
    for full in result.full_lines:
        (intact_prices if full.lost is None else outage_prices)[full.period, full.line] += full.price
    is_priced, limit = result.bus_prices is not None, np.where(np.isinf(lines.limit), np.nan, lines.limit)
    columns: Columns = [
        period_column(problem, len(network.lines)),
        ("line", network.line_names * periods),
        ("from", [line.from_bus for line in network.lines] * periods),
        ("to", [line.to_bus for line in network.lines] * periods),
        ("in service", [line.in_service for line in network.lines] * periods),
        (f"flow ({power})", flows.ravel().tolist()),
        (f"limit ({power})", limit.tolist() * periods),
        ("loading (%)", (100 * np.abs(flows) / limit).ravel().tolist()),
        (f"shadow price ({price_unit(problem)})", intact_prices.ravel().tolist() if is_priced else None),
    ]
    if outages := problem.limit(Outages):
        worst = outages.loading(schedule)
        columns += [
            ("worst outage", [None if at == INTACT else network.line_names[at] for at in worst.lost.ravel().tolist()]),
            (f"flow after it ({power})", np.where(worst.lost == INTACT, np.nan, worst.flow).ravel().tolist()),
            (f"emergency limit ({power})", np.where(np.isinf(outages.limit), np.nan, outages.limit).tolist() * periods),
            ("shadow price after outages", outage_prices.ravel().tolist() if is_priced else None),
        ]
    return as_rows(columns)


def describe_network(problem: Problem, result: Result, digits: int) -> tuple[list[str], list[tuple[str, str]]]:
    """Tables of the buses, if they are few, the full lines and the links; and facts to stand among the totals."""
    system, lines, full = problem.system, network_of(problem), full_lines(problem, result)
    network, grid = lines.network, lines.grid
    tables = []
    if problem.periods == 1 and grid.bus_count <= _MOST_BUSES:
        tables.append(rounded_table(bus_rows(problem, result), digits))
    if full:
        tables.append(_full_table(problem, full))
    size = counted(grid.bus_count, "bus", "buses")
    if network.lines or not network.links:
        size += f" and {counted(len(network.lines), 'line')}"
        size += f" in {grid.island_count} islands" * (grid.island_count > 1)
        size += f"; {len({one.line for one in full}) or 'none'} full"
    facts = [("network", size)]
    if network.links:
        tables.append(describe_links(problem, result, digits))
        full_count = full_links(problem, link_flows(problem, result)).any(axis=0).sum()
        facts.append(("links", f"{len(network.links):,}; {full_count or 'none'} full"))
    if system.contingencies:
        rating = system.emergency_rating
        at = (
            "" if rating is None else f", at rating {rating}" if isinstance(rating, str) else f", at {rating:g} × limit"
        )
        facts.append(("outages", f"{len(grid.outages):,} checked{at}"))
    if skipped := skipped_outages(system):
        facts.append(("skipped outages", f"{len(skipped):,} that would split the network: {listed(skipped, 10)}"))
    if result.bus_prices is not None:
        facts.append(("bus prices", f"{span(np.ravel(result.bus_prices))} {price_unit(problem)}"))
    return tables, facts


def _full_table(problem: Problem, full: list[FullLine]) -> str:
    """A row for each line and outage. Over several periods it shows the one in which the limit is dearest."""
    system, names = problem.system, network_of(problem).network.line_names
    groups: dict[tuple[int, int | None], list[FullLine]] = defaultdict(list)
    for one in full:
        groups[one.line, one.lost].append(one)
    shown = list(groups.values())[:_MOST_LINES]
    dearest, is_day = [group[0] for group in shown], problem.periods > 1
    lost = [None if one.lost is None else names[one.lost] for one in dearest]
    prices = None if np.isnan(dearest[0].price) else [f"{one.price:z.4f}" for one in dearest]
    columns: Columns = [
        ("full line", [names[one.line] for one in dearest]),
        ("after the loss of", lost if any(lost) else None),
        (f"flow ({system.units.power})", [f"{one.flow:.6g}" for one in dearest]),
        (f"{period_word(system)}s full", [len(group) for group in shown] if is_day else None),
        (f"{'greatest ' * is_day}shadow price ({price_unit(problem)})", prices),
    ]
    rest = len(groups) - len(shown)
    return text_table(*as_rows(columns)) + f"\nand {rest:,} more" * (rest > 0)


def overloaded_lines(lines: Lines, problem: Problem, result: Result) -> dict[str, float]:
    """The greatest share of its limit, worst first, on each line that a dispatch made for one bus overloads."""
    excess = lines.loading(schedule_of(problem, result)).overload.max(axis=0)
    over = np.flatnonzero(excess > lines.windows.tolerance)
    shares = {lines.network.line_names[line]: float(1 + excess[line] / lines.limit[line]) for line in over.tolist()}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def describe_overloads(lines: Lines, problem: Problem, result: Result) -> str:
    """What the network that was left out would make of this dispatch."""
    over, count = overloaded_lines(lines, problem, result), len(lines.network.lines)
    text = f"This dispatch is for one bus, and overloads {len(over):,} of the network's {counted(count, 'line')}"
    if over:
        name, share = next(iter(over.items()))
        text += f": {printable(name)} carries {100 * share:.{1 if share > 1.001 else 4}f}% of its limit"
    if lines.grid.island_count > 1 and Islands(lines).breaches(schedule_of(problem, result)):
        text += ". It also sends power between islands that no line joins"
    return f"{text}. Add --network to keep to the lines."
