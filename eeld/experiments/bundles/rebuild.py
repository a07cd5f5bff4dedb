"""From a run of a bundle back to its problem and its algorithm.

The config of a run is taken as plain data. It never passes through Hydra or OmegaConf, and no path in it is opened.
"""

import json
import warnings
from dataclasses import MISSING, fields
from functools import cache
from pathlib import Path
from typing import Any

from eeld.algorithms import ALGORITHMS, algorithm_class
from eeld.analysis.front_methods import METHODS, SEARCHES
from eeld.errors import EeldError
from eeld.experiments.bundles.bundle import Bundle
from eeld.experiments.bundles.lines import MALFORMED
from eeld.experiments.cases import Case
from eeld.experiments.config.methods import Methods
from eeld.experiments.config.problems import MODEL_MARK, Posed, Problems, options_in
from eeld.experiments.config.trees import Config
from eeld.experiments.store import records, run_format
from eeld.experiments.store.base import Run
from eeld.experiments.store.sources import Source, as_bytes, with_texts
from eeld.formats.log import ReadingWarning
from eeld.model.system import System
from eeld.problem_options import OPTIONS, READER_KEYS
from eeld.search.algorithm import Algorithm
from eeld.search.model import Model
from eeld.search.model_problem import is_stand_in
from eeld.search.user_file import read_user_file


class Rebuilder:
    """Poses the problems of a bundle, each once.

    With a `workspace`, the bundle is trusted: its code is written to that folder, and run. Without one it never is.
    """

    def __init__(self, bundle: Bundle, workspace: Path | None = None) -> None:
        self._bundle, self._workspace = bundle, workspace
        self._problems, self._methods = Problems(), Methods()
        self._read = cache(read_user_file)

    def posed(self, run: Run) -> Posed:
        """Return a run's problem. Raise EeldError unless it is the one whose hash the run has."""
        config = run_format.decode_json(run, "config")
        system = self._bundle.systems[run.tags[records.SYSTEM_TAG]]
        if config.get("model"):
            config = config | {"model": self._own_node(run, records.MODEL_TAG, config["model"], Model)}
        try:
            with warnings.catch_warnings(action="ignore", category=ReadingWarning):
                posed = self._problems.pose(system, config | _options(config, system))
        except MALFORMED:
            raise EeldError("its config poses no problem.") from None
        # The hash of a problem under a model covers the names of its data files, which have changed.
        if posed.problem_id != run.tags[run_format.PROBLEM] and not is_under_a_model(run):
            raise EeldError("its config and its system pose another problem than the one that it names.")
        return posed

    def why_not_run(self, run: Run) -> str | None:
        """Return why a run's code is not to be run, or None if it may be."""
        if run_format.names_a_file(run) and records.SOURCE_TAG not in run.tags:
            return "the release that logged it kept no source"
        if self._workspace is None and (code := _foreign_code(run)):
            return f"it runs {code}, which needs --trust"
        return None

    def case(self, run: Run) -> Case:
        """Return the case that gives a run again. Raise EeldError if this eeld cannot make it."""
        if reason := self.why_not_run(run):
            raise EeldError(f"{reason}.")
        config, posed = run_format.decode_json(run, "config"), self.posed(run)
        group = run_format.method_group(config)
        node = config[group]
        if records.SOURCE_TAG in run.tags:
            own = self._own_node(run, records.SOURCE_TAG, node, Algorithm)
            is_solver = group == "front" and "algorithm" in node
            node = own | ({"name": "weights", "algorithm": own["path"]} if is_solver else {"name": "file"})
        elif _built_in(group, node) is None:  # any other name could be a path
            raise EeldError(f"this eeld has no {group} {node.get('algorithm', node['name'])!r}.")
        picked = self._methods.pick({group: node, "budget": config["budget"]}, posed.problem)
        return Case(
            experiment=self._bundle.experiment,
            problem=(self._problems.anchored(posed) if picked.method.needs_anchor else posed).problem,
            problem_id=run.tags[run_format.PROBLEM],
            system_hash=posed.system_hash,
            method=picked.method,
            deterministic=picked.deterministic,
            budget=picked.budget,
            code=picked.code,
            config=config,
            words=[],
            labels=[],
            variant=picked.method.name,
            seeds=[config["seed"]],
        )

    def _own_node(self, run: Run, tag: str, node: Config, base: type) -> Config:
        """Write the source that a run's tag names to the workspace. Return the options of `node`, with its path there.

        An option that named a data file now names the copy. `base` is the class that the source has a subclass of.
        """
        source: Source | None = self._bundle.data_for(run, tag)
        if self._workspace is None or source is None:
            raise EeldError("it runs code that is not in the bundle, or not trusted.")
        folder = self._workspace / run.tags[tag]
        if not folder.exists():
            for name, content in source["files"].items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(as_bytes(content))
        path, copies = folder / source["main"], {value: str(folder / name) for value, name in source["data"].items()}
        options = {key: value for key, value in options_in(node).items() if key != "path"}
        options = with_texts(options, lambda value: copies.get(value, value))
        return _unusual(options, self._read(path, "source").load(base)) | {"path": str(path)}


def is_under_a_model(run: Run) -> bool:
    """Both its config and its problem's id must say so, or an unchecked run could join those of a plain problem."""
    has_model = bool(run_format.decode_json(run, "config").get("model"))
    return has_model and run.tags[run_format.PROBLEM].startswith(MODEL_MARK)


def _options(config: Config, system: System) -> Config:
    """Return the options that pose a run's problem. Those that its stored system has taken up are not applied again."""
    options = {key: config.get(key, spec.default) for key, spec in OPTIONS.items()}
    options |= {key: OPTIONS[key].default for key in OPTIONS if key not in READER_KEYS and hasattr(system, key)}
    cap = config.get("emission_cap")
    if isinstance(cap, dict):
        cap = None if "emission" in dict(system.emission_caps) else cap.get("emission")
    return options | {"demand": None if is_stand_in(system) else config["demand"], "emission_cap": cap}


def _foreign_code(run: Run) -> str | None:
    """Name what a run's config would run besides eeld's own code, or return None if that is nothing.

    An option that is a mapping, a list or free text goes to another library, as a class's name or its arguments.
    """
    config = run_format.decode_json(run, "config")
    if records.SOURCE_TAG in run.tags:
        return "a file of the bundle"
    if config.get("model"):
        return f"the bundle's model {config['model']['name']}"
    group = run_format.method_group(config)
    if (kind := _built_in(group, config[group])) is None:
        return None
    choices = {spec.name: spec.metadata.get("choices", ()) for spec in fields(kind)}
    for key, value in options_in(config[group]).items():
        if key != "algorithm" and value and isinstance(value, str | list | dict) and value not in choices.get(key, ()):
            return f"a class of {kind.name} with the bundle's settings"
    return None


def _built_in(group: str, node: Config) -> type[Algorithm] | None:
    """Return the class of eeld's own that a method's node runs, or None if it names anything else, such as a file."""
    name = node["name"]
    if group == "front" and name not in METHODS:
        return None
    if group == "front" and name in SEARCHES:
        return SEARCHES[name]
    if group == "front" and name == "weights":
        name = str(node.get("algorithm", "exact"))
    return algorithm_class(name) if name in ALGORITHMS else None


def _unusual(options: Config, kind: Any) -> Config:
    """Return the options that are not at their defaults. JSON has made a list of any default that is a tuple."""
    defaults = {spec.name: spec.default for spec in fields(kind) if spec.default is not MISSING}
    usual = json.loads(json.dumps(defaults, default=repr, skipkeys=True))
    return {key: value for key, value in options.items() if key not in usual or value != usual[key]}
