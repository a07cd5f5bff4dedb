"""Resolving the `${...}` interpolations of a config."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from hydra.core.utils import env_override
from omegaconf import DictConfig, OmegaConf

from eeld.errors import EeldError
from eeld.experiments.config.composer import Composition
from eeld.experiments.config.trees import Config, explained, interpolations, plain
from eeld.experiments.jobs import hydra_resolver

_OF_ONE_JOB = re.compile(r"\$\{hydra[:.]\s*(job\.(?:num|id|override_dirname)|runtime\.output_dir|overrides[\w.]*)")


class Resolver:
    """Resolves the configs of one sweep, all of which see the same value of `${now:...}`."""

    def __init__(self) -> None:
        self._moments = OmegaConf.create()

    def resolved(self, config: Config, composition: Composition, key: str | None = None) -> Config:
        """Return the config with its interpolations resolved, or only the mapping under `key`."""
        if not interpolations(config if key is None else config[key]):
            return config if key is None else config[key]
        texts = interpolations(config)
        for name, text in texts.items():
            if found := _OF_ONE_JOB.search(text):
                raise EeldError(
                    f"{name} reads ${{hydra:{found[1]}}}, which is not known until its job starts, and eeld checks "
                    "every run before that. Use another key, such as ${seed}."
                )
        node, setup = OmegaConf.create(config), composition.setup
        with explained(), self.sharing_moments(node), ExitStack() as stack:
            if setup.node.job.env_set or any("${hydra:" in text for text in texts.values()):
                whole = setup.around(config, composition.choices)
                stack.enter_context(hydra_resolver(whole))
                stack.enter_context(env_override(_known_variables(whole.hydra.job.env_set)))
            return plain(node if key is None else node[key], resolve=True)

    @contextmanager
    def sharing_moments(self, node: DictConfig) -> Iterator[None]:
        """Share OmegaConf's cache of resolver values with `node`, so that `${now:...}` is read only once."""
        OmegaConf.copy_cache(self._moments, node)
        yield
        OmegaConf.copy_cache(node, self._moments)


def _known_variables(env_set: DictConfig) -> dict[str, str]:
    """Return the variables of `hydra.job.env_set` whose values are known before a job starts."""
    return {name: str(env_set[name]) for name, text in plain(env_set).items() if not _OF_ONE_JOB.search(str(text))}
