"""Configs as plain mappings and lists, with their `${...}` still in them."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, cast

import yaml
from hydra.errors import HydraException
from omegaconf import Container, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eeld.errors import EeldError
from eeld.experiments.config.overrides import Choice, spell

Config = dict[str, Any]


@contextmanager
def explained() -> Iterator[None]:
    """Turn the errors that Hydra, OmegaConf and YAML raise for bad input into an EeldError."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        causes = (str(fault).partition("\nConfig search path")[0].strip() for fault in (error, error.__cause__ or ""))
        raise EeldError("\n".join(filter(None, causes))) from error


def plain(node: Container, resolve: bool = False) -> Config:
    return cast(Config, OmegaConf.to_container(node, resolve=resolve))


def field_values(instance: Any) -> Config:
    return {spec.name: getattr(instance, spec.name) for spec in fields(instance) if spec.init}


def is_plain(value: object) -> bool:
    """Return whether a value can be written as JSON."""
    try:
        json.dumps(value, sort_keys=True)
    except (TypeError, ValueError):
        return False
    return True


def leaves(tree: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a tree that is no mapping or list, with its dotted key."""
    if isinstance(tree, dict | list):
        for step, part in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(part, f"{key}.{step}" if key else str(step))
    else:
        yield key, tree


def interpolations(tree: Any) -> dict[str, str]:
    """Return the values of a tree that hold a `${...}`, by dotted key."""
    if "${" not in repr(tree):
        return {}
    return {key: value for key, value in leaves(tree) if isinstance(value, str) and "${" in value}


def refers_to(texts: list[str], name: str) -> bool:
    """Return whether one of these interpolations may read the key `name`."""
    return any(re.search(rf"\$\{{.*\b{re.escape(name)}\b.*\}}", text, re.DOTALL) for text in texts)


def escaped(tree: Any) -> Any:
    """Return a tree with each `${` in its texts escaped, so that OmegaConf gives them back unchanged."""
    if isinstance(tree, dict):
        return {key: escaped(part) for key, part in tree.items()}
    if isinstance(tree, list | tuple):
        return [escaped(part) for part in tree]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", tree) if isinstance(tree, str) else tree


def steps(key: str) -> list[str]:
    """Split a key such as `a.b[0]` into its parts."""
    return re.sub(r"\[(\w+)\]", r".\1", key).split(".")


def overridden(config: Config, choice: Choice) -> Config:
    """Return a copy of `config` with one value set or deleted, by the OmegaConf calls that Hydra makes."""
    head, *_ = path = steps(choice.key)
    _check_indexes(config, path)
    # Making nodes is what takes the time, and without an interpolation no key reaches beyond its own head.
    touched = config if interpolations(config.get(head)) else {key: config[key] for key in config.keys() & {head}}
    with explained():
        node = OmegaConf.create(touched)
        if choice.axis.prefix == "~":
            _delete(node, path, choice.value)
        else:
            OmegaConf.update(node, choice.key, choice.value, merge=True, force_add=True)
    changed = plain(node)
    return {key: value for key, value in config.items() if key in changed or key not in touched} | changed


def _delete(node: Container, path: list[str], expected: Any) -> None:
    key = ".".join(path)
    if expected is not None and OmegaConf.select(node, key) != expected:
        raise EeldError(f"Cannot delete {key}: its value is not {spell(expected)}. Write ~{key} alone.")
    parent = OmegaConf.select(node, ".".join(path[:-1]))
    if OmegaConf.is_list(parent):
        del parent[int(path[-1])]
    elif OmegaConf.is_dict(parent) and path[-1] in list(parent):
        del parent[path[-1]]


def _check_indexes(node: Any, path: list[str]) -> None:
    """Refuse a path that indexes a list outside its range."""
    for depth, step in enumerate(path):
        if isinstance(node, list):
            if not re.fullmatch(r"-?\d+", step) or not -len(node) <= int(step) < len(node):
                raise EeldError(
                    f"Cannot set {'.'.join(path)}: {'.'.join(path[:depth])} has no part {step!r}. Count from 0 to "
                    f"{len(node) - 1}."
                )
            node = node[int(step)]
        else:
            node = node.get(step) if isinstance(node, dict) else None
