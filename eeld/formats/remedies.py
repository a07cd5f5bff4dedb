"""Formats options for error messages, so that the user can paste them."""

import shlex
from collections.abc import Mapping

PERIOD_OPTION = "--period-hours H (in a sweep period_hours=H, in Python period_hours=)"


def option(name: str, value: str) -> str:
    """Return an option in its three spellings: for a command, for a sweep and for `load_system`."""
    return f"--{name.replace('_', '-')} {value} (in a sweep system.{name}={value}, in Python {name}=)"


def columns_option(pairs: Mapping[str, str]) -> str:
    flag = ",".join(f"{header}={field}" for header, field in pairs.items())
    override = shlex.quote(f'system.columns="{flag}"')
    return f"--columns {shlex.quote(flag)} (in a sweep {override}, in Python columns=)"


def demand_option(value: str) -> str:
    return f"--demand {shlex.quote(value)} (in a sweep and in Python, the same text as demand)"
