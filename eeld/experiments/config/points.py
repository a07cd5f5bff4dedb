"""From the branches of a sweep to the config of each of its points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import product
from typing import Any

from eeld.algorithms import ALGORITHMS, algorithm_class
from eeld.errors import EeldError, refuse, unknown
from eeld.experiments.config import systems
from eeld.experiments.config.branches import Branch
from eeld.experiments.config.composer import GROUPS, Composer, Composition
from eeld.experiments.config.models import Models
from eeld.experiments.config.overrides import Choice
from eeld.experiments.config.remarks import Remarks
from eeld.experiments.config.resolver import Resolver
from eeld.experiments.config.settings import STEERING
from eeld.experiments.config.trees import Config, interpolations, overridden, plain, refers_to, steps
from eeld.options import whole_number
from eeld.problem_options import READER_KEYS
from eeld.reports.problem_keys import DEFAULTS
from eeld.search.model import Model
from eeld.search.model_problem import stand_in

_NOT_FOR_FRONTS = ("algorithm", "objective", "emission_cap")


@dataclass(frozen=True)
class Point:
    """One combination of a sweep's values, with the seeds to run it with.

    `config` is resolved, and `written` is the same before interpolation. `loaded` is its system, and `chosen` are the
    choices that made it. Sorting by `place` puts points in the order of the overrides that were given.
    """

    config: Config
    written: Config
    loaded: systems.Loaded
    branch: Branch
    chosen: list[Choice]
    seeds: list[Any]
    place: tuple[int, ...]


class SweepExpander:
    """Expands a sweep into its points: the Cartesian product of each branch's axes.

    An option applies only to those of the swept algorithms, objectives or systems that have it.
    """

    def __init__(self, composer: Composer, models: Models) -> None:
        self._composer, self._models, self._remarks = composer, models, Remarks()
        self.resolver = Resolver()
        self._systems: dict[str, systems.Loaded] = {}
        self._options = cache(_algorithm_options)
        self._passed_over: dict[str, dict[str, list[str]]] = {}
        self._applied: set[str] = set()

    def points(self, branches: Sequence[Branch], remarks: Remarks) -> Iterator[Point]:
        """Yield each point whose config can be made, and add the faults of the others to `remarks`."""
        self._remarks, self._passed_over, self._applied = remarks, {}, set()
        self._check_size(branches)
        kinds = list(dict.fromkeys(tuple(branch.axes) for branch in branches))
        for branch in branches:
            seed_axes = [axis for axis in branch.free_axes if axis.key == "seed" and axis.prefix != "~"]
            seeds = seed_axes[-1].values() if seed_axes else None
            axes = [axis for axis in branch.axes if axis not in seed_axes]
            fixed = {axis: [(axis.values().index(value), value)] for axis, value in branch.groups}
            kind = kinds.index(tuple(branch.axes))
            for picks in product(*(fixed.get(axis) or enumerate(axis.values()) for axis in axes)):
                chosen = [Choice(axis, value) for axis, (_, value) in zip(axes, picks, strict=True)]
                try:
                    yield from self._seeded(branch, chosen, seeds, (kind, *(index for index, _ in picks)))
                except EeldError as error:
                    self._remarks.fault(str(error))
        self._account_for_options()

    def _check_size(self, branches: Sequence[Branch]) -> None:
        """Refuse a sweep with more than `max_runs` runs, or with several values for a key that takes one."""
        for branch in branches:
            for axis in branch.axes:
                if axis.swept and axis.key in STEERING:
                    raise EeldError(f"{axis.key} steers the whole sweep, and takes one value.")
                if axis.swept and not branch.multirun and not axis.interval:
                    raise EeldError(
                        f"{axis.key} has several values: add -m to sweep over them, or write a list as [A,B]."
                    )
        size = sum(math.prod(axis.size for axis in branch.free_axes) for branch in branches)
        limit = min(map(self._limit, branches), default=size)
        if size > limit:
            raise EeldError(f"This sweep has {size:,} runs, and the limit is {limit:,}. Split it, or raise max_runs.")

    def _limit(self, branch: Branch) -> int:
        """Return the value of `max_runs` in a branch."""
        config = DEFAULTS | branch.composition.config
        given = [Choice(axis, axis.first) for axis in branch.free_axes]
        for choice in given:
            if choice.key == "max_runs":
                config = DEFAULTS | overridden(config, choice)
        if interpolations(config["max_runs"]):
            config, composition, _ = self._configure(branch, given)
            config = self.resolver.resolved(config, composition)
        return whole_number("max_runs", config["max_runs"], 1)

    def _account_for_options(self) -> None:
        """Note each option that only some of the points have, and refuse one that none has."""
        is_complete = not self._remarks.faults
        for key, owners in self._passed_over.items():
            group, _, option = key.partition(".")
            names = ", ".join(owners)
            if key in self._applied:
                self._remarks.note(f"{key} is no option of {names}, so it is varied or set only for the others.")
            elif is_complete:
                known = {name for options in owners.values() for name in options}
                hint = " For a file, add system=file." if key == "system.path" else ""
                self._remarks.fault(f"{group} {names}: {unknown('option', option, known)}{hint}")

    def _seeded(
        self, branch: Branch, chosen: list[Choice], seeds: list[Any] | None, place: tuple[int, ...]
    ) -> Iterator[Point]:
        """Yield the point of these choices with all its seeds, or one for each seed if the config reads `${seed}`."""
        config, composition, applied = self._configure(branch, chosen)
        seeds = seeds or [config["seed"]]
        varies = refers_to(list(interpolations(config).values()), "seed") or interpolations(seeds)
        for group in [[seed] for seed in seeds] if varies else [seeds]:
            written = config | {"seed": group[0]}
            resolved = self.resolver.resolved(written, composition)
            loading = {key: resolved[key] for key in READER_KEYS}
            if resolved.get("system") is None:
                loaded = self._without_system(resolved["model"], loading)
            else:
                loaded = self._system(resolved["system"], composition, loading)
            yield Point(resolved, written, loaded, branch, applied, [resolved["seed"]] if varies else group, place)

    def _configure(self, branch: Branch, chosen: list[Choice]) -> tuple[Config, Composition, list[Choice]]:
        """Apply choices to a branch. Return the unresolved config, its composition, and the choices that applied."""
        groups = {choice.axis for choice in branch.groups}
        values = [*branch.paths, *(choice for choice in chosen if choice.axis not in groups)]
        composition = branch.composition
        if _reaches_into_data(composition, values):
            composition = self._composer.compose(branch.words, True)
        config = DEFAULTS | composition.config
        if config.get("front"):
            clashes = [choice.key for choice in chosen if _clashes_with_front(choice)]
            refuse([_clash(key) for key in clashes])

        # A file's path decides which options it has, and the system decides the default objective.
        skipped = set()
        for choice in sorted(values, key=lambda choice: (_is_objectives(choice), not _names_code(choice))):
            if _is_objectives(choice):
                config = self._with_objective(config, composition)
            if self._applies(choice, config, composition):
                config = overridden(config, choice)
            else:
                skipped.add(choice.axis)
        config = DEFAULTS | config
        stands_alone = config.get("model") and config.get("system") is None
        for group in (*["system"] * (not stands_alone), "front" if config.get("front") else "algorithm"):
            if not isinstance(config.get(group), dict):
                raise EeldError(f"The config names no {group}: add {group}=NAME.")
        if not config.get("front") and (config.get("objective") or not config.get("model")):  # or the model decides
            config = self._with_objective(config, composition)
        return config, composition, [choice for choice in chosen if choice.axis not in skipped]

    def _with_objective(self, config: Config, composition: Composition) -> Config:
        """Return the config with its system's default objective, unless it names one already."""
        node = config.get("objective") or {}
        if isinstance(node, str) and not interpolations(node):
            raise EeldError(f"objective is a group: put `- override /objective: {node}` in the defaults list.")
        if isinstance(node, dict) and "name" not in node and config.get("model"):  # only its options are given
            return config | {"objective": self._objective("weighted") | node}
        if not isinstance(node, dict) or "name" in node or not isinstance(config.get("system"), dict):
            return config
        loading = {key: config.get(key, DEFAULTS[key]) for key in READER_KEYS}
        if interpolations(loading):
            pointers = {key: f"${{{key}}}" for key in READER_KEYS}
            loading = self.resolver.resolved(DEFAULTS | config | {"_loading": pointers}, composition, "_loading")
        system = self._system(self.resolver.resolved(config, composition, "system"), composition, loading).system
        return config | {"objective": self._objective("weighted" if system.has_emission else "cost") | node}

    def _objective(self, name: str) -> Config:
        """Return the config `objective/NAME` from the search path."""
        loaded = self._composer.loader.configs.load_config(f"objective/{name}")
        assert loaded is not None
        return plain(loaded.config)

    def _applies(self, choice: Choice, config: Config, composition: Composition) -> bool:
        """Return whether a choice applies. It does not if it sets an option that this point's group lacks."""
        head, *path = steps(choice.key)
        if head not in GROUPS:
            if head not in config and head not in DEFAULTS and "+" not in choice.axis.prefix:
                raise EeldError(unknown("key", head, {*config, *GROUPS}))
            return True
        if not path:
            return True
        node = config.get(head) if isinstance(config.get(head), dict) else None
        options = self._options_of(head, config, composition, choice) if node else []
        if node and (path[0] in options or path[0] in node):
            self._applied.add(choice.key)
            return True
        owner = (node.get("path") or node.get("name")) if node else "(none)"
        self._passed_over.setdefault(choice.key, {})[str(owner)] = options
        return False

    def _options_of(self, group: str, config: Config, composition: Composition, choice: Choice) -> list[str]:
        """Return the names of the options that the config's system, algorithm, objective, front or model takes."""
        node = config[group]
        if group == "system":
            return systems.options_of(node, _origin(composition), "+" in choice.axis.prefix)
        if group == "front":
            own = [key for key in (*node, "objectives") if key != "name"]
            key = "algorithm" if "algorithm" in node else "path"
            if choice.key == f"front.{key}" or node.get(key) in (None, "???", "exact"):
                return own
            code = self.resolver.resolved(config | {group: {key: node[key]}}, composition, group)[key]
            return [*own, *self._options(str(code))]
        if group == "algorithm" and node.get("name") in ALGORITHMS:
            return self._options(node["name"])
        if group in ("algorithm", "model") and node.get("path", "???") != "???" and choice.key != f"{group}.path":
            path = node["path"]
            if interpolations(path):
                path = self.resolver.resolved(config | {group: {"path": path}}, composition, group)["path"]
            return ["path", *(self._models.options if group == "model" else self._options)(str(path))]
        return [key for key in node if key != "name"]

    def _without_system(self, model: Config, loading: Config) -> systems.Loaded:
        """Return the stand-in for the system of a model that stands alone."""
        for key in (key for key, value in loading.items() if value != DEFAULTS[key]):
            raise EeldError(f"{key} says how to read a system, and system is null.")
        name = self._models.source(model).file.load(Model).name
        return self._systems.setdefault(f"model {name}", systems.Loaded(stand_in(name), {"name": name}))

    def _system(self, node: Config, composition: Composition, loading: Config) -> systems.Loaded:
        """Return the system that a config's node describes, read once for each set of `loading` options."""
        origin = _origin(composition)
        key = repr((node, origin and origin.path, loading))
        if key not in self._systems:
            self._systems[key] = systems.read_node(node, origin, loading)
            system = self._systems[key].system
            for note in system.notes:
                self._remarks.note(f"{system.name}: {note}")
        return self._systems[key]


def _origin(composition: Composition) -> systems.DataFile | None:
    """Return the data file that a composition's system comes from, if there is one."""
    return composition.data_files[-1] if composition.data_files else None


def _reaches_into_data(composition: Composition, values: list[Choice]) -> bool:
    """Return whether the system's whole data is needed, as an override or `${...}` reaches past its outline."""
    origin, node = _origin(composition), composition.config.get("system")
    if origin is None or not isinstance(node, dict):
        return False
    held = [key for key, value in origin.outline.items() if value == systems.HELD]
    if len(composition.data_files) > 1 or any(node.get(key) != systems.HELD for key in held):
        return True
    for choice in values:
        head, *path = steps(choice.key)
        if head == "system" and (not path or path[0] in held):
            return True
    texts = list(interpolations([composition.config, [choice.value for choice in values]]).values())
    return any("system}" in text for text in texts) or any(refers_to(texts, key) for key in held)


def _is_objectives(choice: Choice) -> bool:
    return steps(choice.key)[0] == "objective"


def _names_code(choice: Choice) -> bool:
    return choice.key.endswith(".path") or choice.key == "front.algorithm"


def _clashes_with_front(choice: Choice) -> bool:
    """Return whether a choice cannot go with a front. A cap on one pollutant can, and holds along all of it."""
    head, *path = steps(choice.key)
    if head == "emission_cap" and (path or isinstance(choice.value, dict)):
        return "emission" in (path or choice.value)
    return head in _NOT_FOR_FRONTS and bool(choice.value)


def _clash(key: str) -> str:
    hint = " To solve the weighted sums with it, write front=weights front.algorithm=NAME." * (key == "algorithm")
    return f"{key} has no part in a front: leave it out, or leave out front.{hint}"


def _algorithm_options(name: str) -> list[str]:
    return [spec.name for spec in fields(algorithm_class(name)) if spec.init]
