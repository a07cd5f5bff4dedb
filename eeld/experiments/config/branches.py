"""The choices of groups in a sweep. Each may bring `hydra.sweeper.params` of its own, and so further choices."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

from hydra.types import RunMode

from eeld.errors import EeldError, unknown
from eeld.experiments.config.composer import GROUPS, Composer, Composition, Words, is_for_hydra
from eeld.experiments.config.overrides import Axis, Choice, parse_axes, spell
from eeld.experiments.config.remarks import Remarks
from eeld.experiments.config.trees import explained, interpolations, overridden, plain
from eeld.reports.problem_keys import DEFAULTS

_MOST_CHOICES = 100_000
_IN_PYTHON = ("algorithm", "model", "front")
_OWN_FILE = {"system": " Or give the path of your own file."}
_OWN_FILE |= dict.fromkeys(_IN_PYTHON, " Or give the path of your own .py file.")


@dataclass(frozen=True, eq=False)
class Branch:
    """One choice of groups, and the axes that are left to sweep under it.

    `words` say the choice to Hydra, and `paths` are the files that a shorthand such as `system=fleet.csv` named.
    `axes` are all of them in the order given, those of the groups too.
    """

    groups: list[Choice]
    words: Words
    paths: list[Choice]
    axes: list[Axis]
    composition: Composition
    multirun: bool

    @property
    def free_axes(self) -> list[Axis]:
        """The axes that do not choose a group."""
        chosen = {choice.axis for choice in self.groups}
        return [axis for axis in self.axes if axis not in chosen]


class Branches:
    """An iterable of the branches of a sweep, one for each combination of its groups' options.

    `replaced` gives, by key, an axis to use in place of the sweep's own, or None to leave that axis out.
    """

    def __init__(
        self, composer: Composer, multirun: bool, remarks: Remarks, replaced: Mapping[str, Axis | None] | None = None
    ) -> None:
        self._composer, self._multirun, self._remarks = composer, multirun, remarks
        self._replaced = replaced or {}
        self._is_group = cache(self._names_a_group)
        self._parse = cache(lambda words: parse_axes(words, composer.loader))

    def __iter__(self) -> Iterator[Branch]:
        """Yield each branch that can be composed, and add the faults of the others to the remarks."""
        return self._below([], [])

    def _below(self, groups: list[Choice], inherited: list[Axis]) -> Iterator[Branch]:
        """Yield the branches that extend the choices `groups`. `inherited` are the axes that their configs added."""
        axes = self._merged(inherited)
        chosen = {choice.key for choice in groups}
        undecided = [axis for axis in axes if self._is_group(axis) and axis.key not in chosen]
        if math.prod(axis.size for axis in undecided) > _MOST_CHOICES:
            raise EeldError(f"This sweep has more than {_MOST_CHOICES:,} choices of groups. Split it.")
        for values in product(*(axis.values() for axis in undecided)):
            try:
                yield from self._at([*groups, *map(Choice, undecided, values)], inherited)
            except EeldError as error:
                self._remarks.fault(str(error))

    def _at(self, groups: list[Choice], inherited: list[Axis]) -> Iterator[Branch]:
        """Compose one choice of groups and yield its branch, or the branches below it if its config adds axes."""
        words, paths = self._translate(groups)
        composition = self._composer.compose(words)
        multirun = self._multirun or composition.setup.wants_multirun
        known = {axis.key for axis in inherited}
        added = [axis for axis in self._params(composition) if axis.key not in known] if multirun else []
        if added:
            yield from self._below(groups, inherited + added)
        else:
            self._composer.defaults(words, RunMode.RUN)  # refuses a group that must be given and is not
            yield Branch(groups, words, paths, self._merged(inherited), composition, multirun)

    def _params(self, composition: Composition) -> list[Axis]:
        """Return the axes in a composition's `hydra.sweeper.params`, with their interpolations resolved."""
        params = composition.setup.params
        if interpolations(params):
            config = DEFAULTS | composition.config
            for axis in self._composer.axes:
                if not axis.swept and not self._is_group(axis):
                    config = overridden(config, Choice(axis, axis.first))
            with explained():
                params = plain(composition.setup.around(config, composition.choices).hydra.sweeper.params, True)
        for key in filter(is_for_hydra, params):
            raise EeldError(f"hydra.sweeper.params cannot hold {key}: set it in the config itself.")
        return self._parse(tuple(f"{key}={value}" for key, value in params.items()))

    def _merged(self, inherited: Sequence[Axis]) -> list[Axis]:
        """Return the inherited axes and those of the command line as one list.

        As in Hydra, a later override of a key replaces an earlier one, unless it is a mapping, which is merged.
        """
        axes: list[Axis] = []
        for axis in (*inherited, *self._composer.axes):
            if axis.key not in self._replaced:
                merges = isinstance(axis.first, dict) and not axis.swept
                same = [old for old in axes if (old.key, self._is_group(old)) == (axis.key, self._is_group(axis))]
                replaced = [old for old in same if not merges or old in inherited or old.swept]
                axes = [*(old for old in axes if old not in replaced), axis]
        return axes + [axis for axis in self._replaced.values() if axis]

    def _names_a_group(self, axis: Axis) -> bool:
        """Return whether an axis chooses a config group rather than a value, and warn if it could be either."""
        if isinstance(axis.first, dict):
            return False
        if axis.key in GROUPS:
            return True
        options = self._composer.options(axis.key.partition("@")[0])
        if not options or axis.key not in DEFAULTS:
            return bool(options)
        # A folder has the name of one of eeld's keys, as `experiment` often does.
        presets = [name for name in axis.values() if name in options] if axis.size <= _MOST_CHOICES else []
        sample = axis.word(presets[0] if presets else options[0])
        is_listed = axis.prefix != "++" and self._composer.accepts((sample,))
        if axis.prefix == "+" or (is_listed and (presets or axis.prefix == "~")):
            return True
        if presets and not axis.prefix:
            word = axis.word(presets[0])
            self._remarks.warn(
                f"{word} sets the key {axis.key}. For the config {axis.key}/{presets[0]}, write +{word}."
            )
        elif is_listed:
            self._remarks.warn(
                f"{axis.word(axis.first)} sets the key {axis.key}, as the folder {axis.key} has only "
                f"{', '.join(options)}."
            )
        return False

    def _translate(self, groups: list[Choice]) -> tuple[Words, list[Choice]]:
        """Return Hydra's overrides for these choices, and a choice of `GROUP.path` for each that is a user's file.

        An objective that only a model can name becomes a choice of `objective.name` in the same way.
        """
        spelt, paths = [], []
        for choice in groups:
            if choice.key == "objective" and self._is_for_a_model(choice, groups):
                paths.append(Choice(Axis.of("objective.name", [choice.value]), str(choice.value)))
                choice = Choice(choice.axis, "cost")
            elif choice.key in GROUPS and self._is_path(choice):
                paths.append(Choice(Axis.of(f"{choice.key}.path", [choice.value]), str(choice.value)))
                choice = Choice(choice.axis, "file")
            is_number = isinstance(choice.value, int | float)
            spelt.append(Choice(choice.axis, spell(choice.value)) if is_number else choice)
        words = tuple(choice.word for choice in spelt)
        if not self._composer.accepts(words):
            words = self._lenient(spelt)
        return words, paths

    def _is_for_a_model(self, objective: Choice, groups: list[Choice]) -> bool:
        """Return whether an objective is no config, in a sweep that has a model."""
        name, configs = objective.value, self._composer.loader.configs
        if not isinstance(name, str) or objective.axis.prefix == "~" or configs.config_exists(f"objective/{name}"):
            return False
        others, _ = self._translate([choice for choice in groups if choice is not objective])
        is_set = any(axis.key.partition(".")[0] == "model" for axis in self._composer.axes)
        return is_set or bool(self._composer.compose(others).config.get("model"))

    def _lenient(self, groups: list[Choice]) -> Words:
        """Return overrides that Hydra accepts: a plus sign is added or dropped as needed, and `null` deletes."""
        presets = tuple(choice.word for choice in groups if choice.key not in GROUPS)
        listed = self._composer.defaults(presets, RunMode.MULTIRUN).overrides.known_choices
        words = []
        for choice in groups:
            if choice.key not in GROUPS:
                words.append(choice.word)
            elif choice.value is not None and choice.axis.prefix != "~":
                word = f"{choice.key}={spell(choice.value)}"
                words.append(word if choice.key in listed or self._composer.accepts((*presets, word)) else f"+{word}")
            elif choice.key != "algorithm" and listed.get(choice.key):
                words.append(f"~{choice.key}")
        return tuple(words)

    def _is_path(self, choice: Choice) -> bool:
        """Return whether a group's value is a user's file. A name that is no file and no config is refused."""
        group, name = choice.key, str(choice.value)
        if choice.value is None or choice.axis.prefix == "~" or isinstance(choice.value, list):
            return False
        options = self._composer.options(group)
        if name in options:
            return False
        exists = os.path.exists(name)  # noqa: PTH110 (Path.exists raises on a name that is too long)
        if (group == "system" and exists) or (group in _IN_PYTHON and name.endswith(".py")):
            return True
        if not Path(name).is_absolute() and self._composer.loader.configs.config_exists(f"{group}/{name}"):
            return False
        if group == "system" and Path(name).suffix:
            return True
        raise EeldError(unknown(group, name, options) + _OWN_FILE.get(group, ""))
