"""Names for problems and algorithms that say just enough to tell them apart."""

import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from eeld.reports.problem_keys import PROBLEM_COLUMNS
from eeld.search.model_problem import is_stand_in

Run = Mapping[str, Any]
"""A row of `load_runs`, with None where it has no value."""
OPTIMAL_GAP = 1e-6
"""As `eeld.analysis.statistics.TOLERANCE`, for those who need not import SciPy's statistics."""
_LONGEST_EDIT = 40
_MOST_MODEL_OPTIONS = 3
_IN_WORDS = ("losses", "emission_cap", "period_hours", "network", "contingencies", "emergency_rating", "reserve")


def value_text(value: object) -> str:
    """A setting as it is written on the command line."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def options(run: Run, group: str) -> dict[str, Any]:
    """The options of the run's algorithm, objective or front, without those that are null."""
    found = {key.partition(".")[2]: value for key, value in run.items() if key.startswith(f"{group}.")}
    return {key: value for key, value in found.items() if value is not None and key != "name"}


def varying(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """The keys whose values are not the same throughout."""
    keys = dict.fromkeys(key for one in settings for key in one)
    return [key for key in keys if len({value_text(one.get(key)) for one in settings}) > 1]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[str], most: int = 6) -> str:
    words = list(names)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def span(periods: int, hours: float | None) -> str:
    """Such as `24 hours`, or `96 periods of 15 min`."""
    if hours in (None, 1):
        return counted(periods, "hour").replace(",", "")
    assert hours is not None
    length = f"{hours * 60:g} min" if hours < 1 else f"{hours:g} h"
    return f"{periods} periods of {length}" if periods > 1 else f"a period of {length}"


def front_standing(front_gap: float | None) -> str:
    """What is said of a method that seeks a point of the cost-emission front by goals of its own."""
    opening = "does not minimise this objective"
    if front_gap is None:
        return f"{opening}, but seeks another point of the front; its distance from the front was not measured"
    if front_gap <= OPTIMAL_GAP:
        return f"{opening}: it found another point of the front, the least cost at its own emission"
    return (
        f"{opening}, but seeks another point of the front: its cost is at most {100 * front_gap:.2g}% above the least "
        "at its own emission"
    )


def variant_labels(name: str, variants: Sequence[Mapping[str, Any]]) -> list[str]:
    """`name`, with the settings in which the variants differ. Of more than two, those that most share go unsaid."""
    keys = varying(variants)
    texts = [[f"{key}={value_text(variant.get(key))}" for key in keys] for variant in variants]
    distinct = set(map(tuple, texts))
    uses = Counter(text for variant in distinct for text in variant)
    told = [[text for text in variant if len(keys) <= 2 or 2 * uses[text] <= len(distinct)] for variant in texts]
    return [f"{name} ({', '.join(words)})" if words else name for words in told]


def problem_labels(runs: Sequence[Run]) -> list[str]:
    """A distinct label for the problem of each run."""
    by_system: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        by_system[run["system"]].append(run)
    mixed = {name: _mixed(same) for name, same in by_system.items()}
    labels = [problem_label(run, mixed[run["system"]]) for run in runs]
    labels = _with_edits(labels, runs)
    for word, key in (("data", "system_hash"), ("problem", "problem_id")):
        seen: dict[str, set[str]] = defaultdict(set)
        for label, run in zip(labels, runs, strict=True):
            seen[label].add(run[key])
        labels = [f"{a}, {word} {run[key][:8]}" if len(seen[a]) > 1 else a for a, run in zip(labels, runs, strict=True)]
    return labels


def _mixed(runs: Sequence[Run]) -> list[str]:
    """Whether these problems differ in their losses, and in their demand by more than its length, which is shown."""
    demands = {(run.get("period_hours"), run["periods"], run["demand"]) for run in runs}
    has_two_demands = len(demands) > len({demand[:2] for demand in demands})
    return ["losses"] * (len({run["losses"] for run in runs}) > 1) + ["demand"] * has_two_demands


def _with_edits(labels: Sequence[str], runs: Sequence[Run]) -> list[str]:
    """Where problems would share a label, each also gets the keys under `system` and `model` in which they differ."""
    edits = [options(run, "system") | options(run, "model") for run in runs]
    alike = defaultdict(list)
    for label, own in zip(labels, edits, strict=True):
        alike[label].append(own)
    keys = {label: varying(group) for label, group in alike.items()}
    return [
        ", ".join([label, *(f"{key}={value_text(own[key])[:_LONGEST_EDIT]}" for key in keys[label] if key in own)])
        for label, own in zip(labels, edits, strict=True)
    ]


def problem_label(run: Run, mixed: Sequence[str] = ()) -> str:
    """`mixed` names what differs among the problems of the run's system."""
    system, demand = run.get("system_data"), run["demand"]
    power = f" {system.units.power}" if system and not isinstance(demand, str) else ""
    brief = run["periods"] > 1 and "demand" not in mixed
    length = span(run["periods"], run.get("period_hours"))
    words = [run["system"], length if brief else value_text(demand) + power]
    if not isinstance(demand, str) and run.get("period_hours") not in (None, 1):
        words.append(length)
    if "losses" in mixed or not run["losses"]:
        words.append("with losses" if run["losses"] else "no losses")
    words += limit_words(run)
    if run.get("model"):
        words = [_model_label(run)] if system and is_stand_in(system) else [*words, _model_label(run)]
    if run["kind"] == "front":
        names = run.get("objective.names")
        words.append(f"front of {listed(json.loads(names))}" if names else "front")
    else:
        usual = {"weight": 0.5, "normalize": False}
        chosen = [f"{k}={value_text(v)}" for k, v in options(run, "objective").items() if usual.get(k) != v]
        words.append(" ".join([run["objective_name"], *chosen]))
    if run.get("emission_cap") is not None:
        words.append(f"cap {value_text(run['emission_cap'])}")
    words += [f"{gas} cap {value_text(cap)}" for gas, cap in options(run, "emission_cap").items()]
    if run.get("pollutants"):
        weights = json.loads(run["pollutants"]).items()
        words.append("pollutants " + " + ".join(gas if w == 1 else f"{value_text(w)} {gas}" for gas, w in weights))
    further = [key for key in PROBLEM_COLUMNS if key not in (*_IN_WORDS, "pollutants", "unit_commitment")]
    words += [f"{key}={value_text(run[key])}" for key in further if run.get(key) not in (None, PROBLEM_COLUMNS[key])]
    return ", ".join(words)


def _model_label(run: Run) -> str:
    """The model's name, with its options unless they are many."""
    settings = [f"{key}={value_text(value)[:_LONGEST_EDIT]}" for key, value in options(run, "model").items()]
    return " ".join([run["model"], *settings * (len(settings) <= _MOST_MODEL_OPTIONS)])


def limit_words(run: Run) -> list[str]:
    """What a label says of the network, the commitment, the outages and the reserve."""
    words = []
    if run.get("network") is not None:
        words.append("with lines" if run["network"] else "one bus")
    if run.get("unit_commitment") is not None:
        words.append("with commitment" if run["unit_commitment"] else "every unit on")
    if run.get("contingencies"):
        rating = run.get("emergency_rating")
        words.append("N-1" if rating is None else f"N-1 at rating {value_text(rating)}")
    if (reserve := run.get("reserve")) is not None:
        words.append(f"reserve {value_text(reserve).rpartition(', ')[2]}")  # a profile's length is the demand's
    return words


def slugs(labels: Iterable[str]) -> list[str]:
    """A distinct stem for each label, safe in a file name, a URL and LaTeX."""
    stems, taken = [], Counter[str]()
    for label in labels:
        plain = unicodedata.normalize("NFKD", label.replace("p.u.", "")).encode("ascii", "ignore").decode()
        stem = "-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:80] or "unnamed"
        taken[stem] += 1
        stems.append(stem if taken[stem] == 1 else f"{stem}_{taken[stem]}")
    return stems
