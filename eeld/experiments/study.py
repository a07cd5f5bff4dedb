"""A study's file: the sweeps to run, and the outputs to make of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eeld.errors import EeldError, unknown
from eeld.experiments.config.overrides import split_words
from eeld.experiments.selection.names import Name, read_name
from eeld.formats.cells.text import decode, read_bytes
from eeld.formats.log import ReadingLog
from eeld.formats.yaml.tree import parse_yaml, place_of
from eeld.paths import PIPELINES
from eeld.reports.contents import OUTPUTS, USUAL_OUTPUTS

_KEYS = ("title", "description", "sweeps", "outputs", "names", "focus")
_EXAMPLE = "such as `- system=valve13 algorithm=firefly,pso seed=range(30)`"
_NAME_EXAMPLE = "such as `Short steps: firefly alpha=0.05`"


@dataclass(frozen=True)
class Study:
    """The content of a study's file.

    `name` is the stem of the file, and names its experiment. Each of the `sweeps` is a list of overrides for `eeld run
    -m`, and `outputs` names the parts of the report. `names` are those of variants, and `focus` is the algorithm to set
    against each rival.
    """

    name: str
    title: str
    description: str
    sweeps: Sequence[Sequence[str]]
    outputs: Sequence[str]
    names: Sequence[Name] = ()
    focus: str | None = None


def study_names() -> list[str]:
    """Return the names of the built-in studies."""
    return sorted(path.stem for path in PIPELINES.glob("*.yaml"))


def read_study(source: str) -> Study:
    """Read a study, given a built-in name or the path of a file. All its faults are raised in one error."""
    path = PIPELINES / f"{source}.yaml" if source in study_names() else Path(source)
    if not path.suffix and not path.is_file():
        raise EeldError(unknown("study", source, study_names()) + " Or give the path of a YAML file.")
    log = ReadingLog(source)
    data = parse_yaml(decode(read_bytes(path, log), None, log), log)
    if not isinstance(data, dict):
        raise log.fatal("", f"a study needs `sweeps:` with a list under it, {_EXAMPLE}.")
    for key, value in data.items():
        if key not in _KEYS:
            log.fault(place_of(data, key), unknown("key", key, _KEYS))
        elif key in ("title", "description", "focus") and not isinstance(value, str | None):
            log.fault(place_of(data, key), f"{key} must be text.")
    sweeps = _sweeps(data.get("sweeps"), place_of(data, "sweeps"), log)
    outputs = data.get("outputs", list(USUAL_OUTPUTS))
    if not isinstance(outputs, list) or not outputs:
        log.fault(place_of(data, "outputs"), "outputs must be a list, such as [findings, summary].")
    else:
        for output in (output for output in outputs if output not in OUTPUTS):
            log.fault(place_of(data, "outputs"), unknown("output", output, OUTPUTS))
    names = _names(data.get("names"), place_of(data, "names"), log)
    log.check()
    title, description = data.get("title") or path.stem, (data.get("description") or "").strip()
    return Study(path.stem, title, description, sweeps, list(dict.fromkeys(outputs)), names, data.get("focus"))


def _sweeps(entries: object, place: str, log: ReadingLog) -> list[list[str]]:
    """Split each line under `sweeps:` into its overrides, and add the faults of any line to `log`."""
    if not isinstance(entries, list) or not entries:
        log.fault(place, f"sweeps must be a list, {_EXAMPLE}.")
        return []
    sweeps = []
    for index, entry in enumerate(entries, 1):
        if not isinstance(entry, str) or not entry.strip():
            log.fault(place_of(entry) or place, f"sweep {index} must be a line of overrides, {_EXAMPLE}.")
            continue
        try:
            sweeps.append(split_words(entry))
        except ValueError:
            log.fault(place, f"sweep {index} has a quotation mark that is not closed.")
            continue
        if "experiment" in map(override_key, sweeps[-1]):
            log.fault(place, f"sweep {index} names an experiment, but the study's file does that: take it out.")
    return sweeps


def _names(entries: object, place: str, log: ReadingLog) -> list[Name]:
    """Read the lines under `names:`, and add their faults to `log`."""
    if not isinstance(entries, dict | None):
        log.fault(place, f"names must have a line for each name, {_NAME_EXAMPLE}.")
        return []
    names = []
    for text, variant in (entries or {}).items():
        try:
            if not (isinstance(text, str) and isinstance(variant, str)):
                raise EeldError(f"a name and what it stands for must both be text, {_NAME_EXAMPLE}. Quote a number.")
            names.append(read_name(text, variant))
        except EeldError as error:
            log.fault(place_of(entries, text), str(error))
    return names


def override_key(override: str) -> str:
    """Return the key that an override sets, without a leading + or ~."""
    return override.partition("=")[0].lstrip("+~")
