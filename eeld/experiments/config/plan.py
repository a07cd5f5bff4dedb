"""From the points of a sweep to its cases. All bad input is found here, before any run starts.

The one exception is a problem that no search takes, and that only a solve can show to be infeasible.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from omegaconf import DictConfig, OmegaConf

from eeld.errors import DeclinedError, EeldError, refuse
from eeld.experiments.cases import Case, identity
from eeld.experiments.config import naming
from eeld.experiments.config.branches import Branches
from eeld.experiments.config.composer import GROUPS, Composer
from eeld.experiments.config.methods import Methods, Picked
from eeld.experiments.config.models import Models
from eeld.experiments.config.overrides import Axis, spell
from eeld.experiments.config.points import Point, SweepExpander
from eeld.experiments.config.problems import Posed, Problems
from eeld.experiments.config.remarks import Remarks
from eeld.experiments.config.settings import STEERING, Settings
from eeld.experiments.config.systems import HELD
from eeld.experiments.config.trees import Config, escaped, explained, leaves
from eeld.experiments.jobs import Job
from eeld.options import whole_number
from eeld.reports.problem_keys import DEFAULTS


@dataclass(frozen=True, eq=False)
class Stage:
    """The cases that share their settings and their launcher. `master` is a whole config, with the node `hydra`."""

    cases: list[Case]
    settings: Settings
    master: DictConfig
    multirun: bool


@dataclass(frozen=True)
class Plan:
    """A checked sweep: its cases, the same cases grouped into stages, and what the user should be told.

    `skipped` has a reason for each problem that an algorithm declines. `first` is the first point that is not skipped.
    """

    cases: list[Case]
    stages: list[Stage]
    skipped: list[str]
    notes: list[str]
    composer: Composer
    first: Point | None

    @property
    def size(self) -> int:
        return sum(len(case.seeds) for case in self.cases)


@dataclass
class _Draft:
    """A case in the making, which gathers the points that give the same runs.

    `seen` has the values that each swept axis takes among those points.
    """

    point: Point
    experiment: str
    posed: Posed
    picked: Picked
    settings: Settings
    seeds: dict[int, None] = field(default_factory=dict)
    seen: dict[Axis, set[str]] = field(default_factory=lambda: defaultdict(set))

    def idle_keys(self) -> set[str]:
        """Return the swept keys that change nothing, since each of their values gives these same runs."""
        return {axis.key for axis, values in self.seen.items() if 1 < len(values) == axis.size}


def plan_sweep(
    words: Sequence[str], multirun: bool = True, config_dir: str | None = None, config_name: str | None = None
) -> Plan:
    """Check the overrides of a command line and return its plan. Bad input raises EeldError."""
    return Planner(Composer(words, config_dir, config_name), multirun).plan()


class Planner:
    """Makes plans from one command line. Files are read once, however many plans it makes."""

    def __init__(self, composer: Composer, multirun: bool) -> None:
        self._composer, self._multirun = composer, multirun
        models = Models()
        self._problems, self._methods = Problems(models), Methods()
        self._expander = SweepExpander(composer, models)

    def plan(self, replaced: Mapping[str, Axis | None] | None = None) -> Plan:
        """Return the sweep's plan. `replaced` gives, by key, an axis in place of its own, or None to drop one."""
        remarks = Remarks()
        branches = list(Branches(self._composer, self._multirun, remarks, replaced))
        drafts: dict[tuple[str, str], _Draft] = {}
        skipped: dict[str, None] = {}
        for point in self._expander.points(branches, remarks):
            try:
                self._add(point, drafts)
            except DeclinedError as error:
                skipped[f"{point.loaded.system.name}: {error}"] = None
            except EeldError as error:
                remarks.fault(str(error))
            if remarks.has_enough_faults:
                break
        remarks.check()
        ordered = sorted(drafts.values(), key=lambda draft: draft.point.place)
        for text in _warnings(ordered):
            remarks.warn(text)
        cases, stages = self._staged(ordered)
        first = ordered[0].point if ordered else None
        return Plan(cases, stages, list(skipped), list(remarks.notes), self._composer, first)

    def _add(self, point: Point, drafts: dict[tuple[str, str], _Draft]) -> None:
        """Check a point, and add it to the draft that has the same runs, or to a new one."""
        config = point.config
        _require_values(config)
        settings = Settings(*(config[key] for key in STEERING))
        seeds = [whole_number("seed", seed, 0) for seed in point.seeds]
        experiment = naming.experiment_name(config["experiment"])
        posed = self._problems.pose(point.loaded.system, config)
        picked = self._methods.pick(config, posed.problem)
        if picked.method.needs_anchor:
            posed = self._problems.anchored(posed)
        key = (experiment, identity(posed.problem_id, picked.method, picked.budget, picked.code))
        draft = drafts.setdefault(key, _Draft(point, experiment, posed, picked, settings))
        is_repeat = draft.point is point or not draft.seeds.keys().isdisjoint(seeds)
        draft.seeds |= dict.fromkeys(seeds)
        for choice in point.chosen:
            if choice.axis.swept and is_repeat:
                draft.seen[choice.axis].add(spell(choice.value))

    def _staged(self, drafts: list[_Draft]) -> tuple[list[Case], list[Stage]]:
        """Return the case of each draft, and those cases grouped by their settings and launcher."""
        cases: list[Case] = []
        stages: dict[object, Stage] = {}
        runs = 0
        for draft in drafts:
            branch = draft.point.branch
            setup = branch.composition.setup
            job = None
            if setup.wants_jobs:
                words = [choice.word for choice in draft.point.chosen]
                job = Job(self._whole_config(draft), words, runs, branch.multirun, setup.keeps_folders)
            cases.append(self._case(draft, job))
            runs += len(draft.seeds)
            key = (setup, draft.settings, branch.multirun)
            if key not in stages:
                stages[key] = Stage([], draft.settings, self._whole_config(draft), branch.multirun)
            stages[key].cases.append(cases[-1])
        return cases, list(stages.values())

    def _whole_config(self, draft: _Draft) -> DictConfig:
        """Return a draft's config with the node `hydra`, as Hydra's launchers, jobs and callbacks take it."""
        config, composition = draft.point.config, draft.point.branch.composition
        if composition.setup.wants_jobs and config.get("system"):
            data = draft.point.loaded.system.to_dict()
            system = {key: data.get(key) if value == HELD else value for key, value in config["system"].items()}
            config = config | {"system": system}
        whole = composition.setup.around(escaped(config), composition.choices)
        with explained(), self._expander.resolver.sharing_moments(whole):
            # Read now, so that a fault shows before any run, and every run's folder has the same date and time.
            OmegaConf.select(whole, "hydra.sweep.dir" if draft.point.branch.multirun else "hydra.run.dir")
        return whole

    def _case(self, draft: _Draft, job: Job | None) -> Case:
        point, posed, picked = draft.point, draft.posed, draft.picked
        unread, idle = naming.unread_keys(point), draft.idle_keys()
        dropped = idle.intersection(unread)
        config = {key: value for key, value in _logged_config(draft).items() if key not in dropped}
        is_renamed = picked.method.label != picked.method.name
        in_the_name = ("algorithm.method", "front.algorithm", "front.method") if is_renamed else ()
        unusual = [f"{k}={naming.brief(v)}" for k, v in picked.unusual.items() if not (is_renamed and k == "method")]
        return Case(
            experiment=draft.experiment,
            problem=posed.problem,
            problem_id=posed.problem_id,
            system_hash=posed.system_hash,
            method=picked.method,
            deterministic=picked.deterministic,
            budget=picked.budget,
            code=picked.code,
            config=config,
            words=naming.command_words(point, self._composer, dropped),
            labels=naming.labels(point, picked.method.name, {*idle, *unread, *in_the_name}),
            variant=" ".join([picked.method.label, *unusual]),
            seeds=list(draft.seeds),
            job=job,
        )


def _require_values(config: Config) -> None:
    """Refuse a config that leaves a value as `???`. A missing path is reported where its file is read."""
    if "???" in repr(config):
        missing = [key for key, value in leaves(config) if value == "???" and not key.endswith(".path")]
        used = [key for key in missing if key.partition(".")[0] in (*GROUPS, *DEFAULTS)]
        refuse([f"The config leaves {key} open: add {key}=VALUE." for key in used])


def _logged_config(draft: _Draft) -> Config:
    """Return the config to store with a run: with its defaults filled in, and without the system's data."""
    point, method = draft.point, draft.picked.method
    config = {key: value for key, value in point.config.items() if key not in ("algorithm", "front", *STEERING)}
    edits = {choice.key[7:]: choice.value for choice in point.chosen if choice.key.startswith("system.")}
    config["system"] = {key: value for key, value in edits.items() if value is not None} | point.loaded.record
    group = "front" if method.is_front else "algorithm"
    path: dict[str, Any] = {"path": method.solver or point.config[group]["path"]} if method.file else {}
    config[group] = {"name": method.name, **path, **method.options}
    if method.is_front and config.get("model"):
        config[group]["objectives"] = draft.posed.config["objective"]["names"]
    return config | draft.posed.config | {"budget": draft.picked.budget, "experiment": draft.experiment}


def _warnings(drafts: list[_Draft]) -> Iterator[str]:
    """Yield a warning for each key or setting that was given and has no effect."""
    matters = {axis.key for draft in drafts for axis in draft.seen if axis.key not in draft.idle_keys()}
    merged = {key for draft in drafts for key in draft.idle_keys()}
    idle = sorted(merged - matters)
    for key in idle:
        yield f"{key} is swept but changes nothing, so its values share one run.{_hint(key, drafts)}"
    for key in dict.fromkeys(key for draft in drafts for key in naming.unread_keys(draft.point)):
        if key not in idle:
            yield f"{key} is no key of eeld and no ${{...}} reads it, so it changes nothing.{_hint(key, drafts)}"
    for setup, multirun in dict.fromkeys((d.point.branch.composition.setup, d.point.branch.multirun) for d in drafts):
        yield from setup.notes(multirun)
    for config in (draft.point.config for draft in drafts):
        if config.get("front") and config.get("objective"):
            yield "objective has no part in a front."
        if isinstance(config["experiment"], float):
            yield f"experiment is read as the number {config['experiment']}: quote it in the config to keep its digits."


def _hint(key: str, drafts: list[_Draft]) -> str:
    """Return a sentence that suggests the key that the user may have meant, or an empty string."""
    owners = [group for draft in drafts for group in GROUPS if key in (_logged_config(draft).get(group) or {})]
    nearest = [f"{owners[0]}.{key}"] if owners else get_close_matches(str(key), DEFAULTS.keys() - {key}, n=1)
    return f" Did you mean {nearest[0]}?" if nearest and key not in (*DEFAULTS, *GROUPS) else ""
