"""What a run is called, and the command that repeats it."""

import re
from collections.abc import Collection
from pathlib import Path

from eeld.errors import EeldError
from eeld.experiments.config.composer import GROUPS, Composer
from eeld.experiments.config.overrides import Choice, spell
from eeld.experiments.config.points import Point
from eeld.experiments.config.settings import STEERING
from eeld.experiments.config.trees import escaped, interpolations, leaves, refers_to, steps
from eeld.experiments.fingerprints import fingerprint
from eeld.reports.problem_keys import DEFAULTS

_IN_THE_TITLE = ("experiment", "system.path", "algorithm.path", "front.path", *STEERING)
_OF_THE_LAUNCH = ("hydra/launcher", "hydra.launcher", "hydra.sweep", "hydra.mode")
_RESOLVER = re.compile(r"\$\{[\w.]+:")
_LONGEST_EXPERIMENT = 250


def experiment_name(value: object) -> str:
    """Return a config's `experiment` as text, or refuse a value that cannot be a name."""
    if isinstance(value, dict):
        raise EeldError("experiment must be a name. Start a config in the folder `experiment` with # @package _global_")
    name = str(value) if isinstance(value, str | int | float) else ""
    if not name.strip() or not name.isprintable() or len(name) > _LONGEST_EXPERIMENT:
        raise EeldError(f"experiment must be a name of 1 to {_LONGEST_EXPERIMENT} characters, not {value!r}.")
    return name


def unread_keys(point: Point) -> list[str]:
    """Return the keys of a point's config that are not eeld's, and that no `${...}` reads."""
    foreign = [key for key in point.written if key not in GROUPS and key not in DEFAULTS]
    if not foreign:
        return []
    texts = [*interpolations(point.written).values(), *point.branch.composition.setup.interpolations]
    return [key for key in foreign if not refers_to(texts, str(key))]


def labels(point: Point, method_name: str, left_out: Collection[str]) -> list[str]:
    """Return the point's choices as `key=value` labels for its name, the swept ones first.

    Left out are the keys in `left_out`, and choices that only repeat the name of the system or the method.
    """
    names = {"system": point.loaded.system.name, "algorithm": method_name, "front": method_name}
    paths = {choice.value for choice in point.branch.paths}
    found = []
    for choice in sorted(point.chosen, key=lambda choice: not choice.axis.swept):
        is_preset = any(choice.axis is group.axis for group in point.branch.groups)
        if _is_left_out(choice, left_out, is_preset) or (choice.key in _IN_THE_TITLE and not is_preset):
            continue
        if is_preset and choice.key in names:
            is_told = choice.value in (None, "file", names[choice.key]) or str(choice.value) in paths
            if is_told or (choice.key == "system" and Path(str(choice.value)).stem == names["system"]):
                continue
        name = choice.key.removeprefix("algorithm.")
        found.append(f"~{name}" if choice.axis.prefix == "~" else f"{name}={brief(choice.value)}")
    return found


def _is_left_out(choice: Choice, left_out: Collection[str], is_preset: bool) -> bool:
    return choice.key in left_out or (not is_preset and steps(choice.key)[0] in left_out)


def command_words(point: Point, composer: Composer, dropped: Collection[str]) -> list[str]:
    """Return the arguments of `eeld run` that repeat this point alone, without the keys in `dropped`.

    Values that come from a resolver, such as the date or an environment variable, are written out.
    """
    setup, texts = point.branch.composition.setup, interpolations(point.written)
    is_read = [*texts.values(), *setup.interpolations]
    unneeded = {*dropped, *(key for key in STEERING if not refers_to(is_read, key))}
    words = [choice.word for choice in point.chosen if steps(choice.key)[0] not in unneeded]
    if passing := [key for key, text in texts.items() if _RESOLVER.search(text) and key != "seed"]:
        resolved = dict(leaves(point.config))
        words += [f"++{key}={spell(escaped(resolved[key]))}" for key in passing if key in resolved]
    given = {axis.key for axis in composer.hydra_axes}
    sets_launcher = any(key.startswith("hydra.launcher.") and key not in given for key in setup.asked)
    for axis in composer.hydra_axes:
        if not axis.key.startswith(_OF_THE_LAUNCH) or (sets_launcher and axis.key == "hydra/launcher"):
            words.append(axis.word(axis.first))
    if setup.wants_multirun or setup.params or "hydra.mode" in given:
        words.append("hydra.mode=RUN")  # as in Hydra, a single run leaves hydra.sweeper.params aside
    return [*composer.flags, *words]


def brief(value: object) -> str:
    """Return a value as text of at most 40 characters. A longer one is cut, and ends in its hash."""
    text = value if isinstance(value, str) else spell(value)
    return text if len(text) <= 40 else f"{text[:28]}…{fingerprint(text)[:6]}"
