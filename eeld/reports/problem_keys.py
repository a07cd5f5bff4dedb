"""The keys of a config with their defaults, and the columns of `load_runs` that a problem's options give."""

from typing import Any

import yaml

from eeld.paths import CONF
from eeld.problem_options import OPTIONS, PROBLEM_KEYS, READER_KEYS

_CONFIG = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))

DEFAULTS: dict[str, Any] = {name: spec.default for name, spec in OPTIONS.items()}
"""Every key of a config that is no group."""
DEFAULTS |= {key: value for key, value in _CONFIG.items() if key not in ("defaults", "hydra", *OPTIONS)}
PROBLEM_COLUMNS = {key: DEFAULTS[key] for key in (*READER_KEYS, *PROBLEM_KEYS) if key != "demand"}
"""The columns of `load_runs` that the options give, with the value of a run that is older than the option."""
PROBLEM_COLUMNS |= {"period_hours": 1.0, "contingencies": False}  # a run logs what took effect, and never null
PROBLEM_COLUMNS["unit_commitment"] = PROBLEM_COLUMNS.pop("commitment")  # that column has a result's statuses
