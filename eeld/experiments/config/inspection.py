"""What `--cfg`, `--info` and `--hydra-help` print."""

import json
import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from eeld.errors import EeldError, unknown
from eeld.experiments.config.overrides import spell
from eeld.experiments.config.plan import Plan
from eeld.experiments.config.trees import explained, plain
from eeld.experiments.hydra_adapter import Hydra, hydra_application


def config_text(plan: Plan, part: str, package: str | None = None) -> str:
    """Return the YAML that `--cfg` prints.

    `part` is "job" for the resolved config of each case, "hydra" for Hydra's own, or "all". `package` selects one
    dotted key of those.
    """
    jobs = [case.config | {"seed": case.seeds if case.seeds[1:] else case.seeds[0]} for case in plan.cases]
    own = [plain(OmegaConf.masked_copy(stage.master, "hydra")) for stage in plan.stages]
    documents: list[Any] = {"job": jobs, "hydra": own, "all": [*own, *jobs]}[part]
    header = ""
    if package not in (None, "_global_"):
        for step in str(package).split("."):
            known = {key for document in documents if isinstance(document, dict) for key in document}
            if step not in known:
                raise EeldError(f"--package {package}: {unknown('key', step, known)}")
            documents = [document[step] for document in documents if isinstance(document, dict) and step in document]
        header = f"# @package {package}\n" * isinstance(documents[0], dict | list)
    documents = json.loads(json.dumps(documents, default=lambda member: member.name))
    return header + yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True).removesuffix("...\n")


def show_info(plan: Plan, topic: str) -> None:
    """Print Hydra's `--info` on a topic, for the sweep's first point."""
    composer, words = plan.composer, list(plan.composer.hydra_words)
    if point := plan.first:
        groups = {choice.axis for choice in point.branch.groups}
        values = [*point.branch.paths, *(choice for choice in point.chosen if choice.axis not in groups)]
        words += point.branch.words
        words += [c.word if c.axis.prefix == "~" else f"++{c.key}={spell(c.value)}" for c in values]
    with _hydra(composer.folder) as hydra:
        hydra.show_info(topic, composer.name, words)


def show_hydra_help(parser: ArgumentParser) -> None:
    with _hydra(None) as hydra:
        hydra.hydra_help(None, parser, Namespace(overrides=[]))


@contextmanager
def _hydra(folder: Path | None) -> Iterator[Hydra]:
    """Yield Hydra's application, and afterwards restore the root logger and the global config that it changes."""
    root, holder = logging.getLogger(), HydraConfig.instance()
    level, handlers, config = root.level, root.handlers[:], holder.cfg
    try:
        with explained():
            yield hydra_application(folder)
    finally:
        root.setLevel(level)
        root.handlers[:], holder.cfg = handlers, config
