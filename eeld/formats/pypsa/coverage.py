"""Accounts for the files and columns of a PyPSA folder that are not read, by a refusal, a warning or a note."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from eeld.formats.log import ReadingLog, listed
from eeld.formats.pypsa.attributes import INERT_FILES, KINDS, UNMODELLED_FILES
from eeld.formats.pypsa.tables import Components, Sheet, number, read_sheet
from eeld.model.network import Line

_KNOWN_VERSION = (1, 4)
_FIRST_WITH_PHASE_SHIFTS = (1, 3)
_FIRST_WITH_ANGLE_LIMITS = (1, 4)


def refuse_other_components(folder: Path, about: Sheet, encoding: str | None, log: ReadingLog) -> None:
    """Log a fault for each kind of component that is not modelled, such as stores. `about` is network.csv."""
    for kind, remedy in UNMODELLED_FILES.items():
        sheet = read_sheet(folder / f"{kind}.csv", encoding, log)
        names = [name for name, cell in zip(sheet.names, sheet.column("active"), strict=True) if number(cell) != 0]
        if names:
            log.fault(sheet.file, f"{kind.replace('_', ' ')} are not modelled: {listed(names, 5)}. {remedy}.")
    for path in sorted(folder.glob("*-pw.csv")):
        if not path.name.endswith("-capital_cost-pw.csv"):
            log.fault(path.name, "piecewise curves are not read. Give each segment as a generator of its own.")
    if any(math.isfinite(number(cell) or math.nan) for cell in about.column("co2_limit")):
        log.fault(about.file, "co2_limit is from an early PyPSA. Move it to global_constraints.csv.")


def _version(about: Sheet) -> tuple[int, ...]:
    """Return the major and minor number of the release that wrote network.csv, or () if it does not say."""
    return tuple(map(int, re.findall(r"\d{1,6}", "".join(about.column("pypsa_version")))[:2]))


def warn_of_older_release(about: Sheet, lines: Sequence[Line], parts: dict[str, Components], log: ReadingLog) -> None:
    """Warn of data that is applied here, but that the release which wrote the folder ignored when it optimised."""
    version = _version(about) or _KNOWN_VERSION
    branches = (parts["lines"], parts["transformers"])
    ignored = []
    if version < _FIRST_WITH_PHASE_SHIFTS and any(line.shift for line in lines):
        ignored.append("phase shifts")
    if version < _FIRST_WITH_ANGLE_LIMITS and any(b.is_set(row, "v_ang_max") for b in branches for row in b.active):
        ignored.append("angle limits (v_ang_max)")
    if ignored:
        log.warn(
            f"PyPSA {about.column('pypsa_version')[0][:20]} wrote this folder, and its optimisation ignored "
            f"{' and '.join(ignored)}. They are applied here, as in PyPSA 1.4, so the cost may differ from your own."
        )


def mention_the_rest(folder: Path, about: Sheet, parts: dict[str, Components], log: ReadingLog) -> None:
    """Name the attributes, components and files that were not read.

    PyPSA too ignores a column that it does not know, so that is a warning only if it looks misspelt, or comes from a
    newer release than this reader knows.
    """
    stems = sorted(path.stem for path in folder.glob("*.csv"))
    version = _version(about)
    for kind, components in parts.items():
        rules = components.kind
        read = [*rules.numbers, *rules.texts.split(), *rules.unmodelled]
        series = [stem.partition("-")[2] for stem in stems if stem.startswith(f"{kind}-") and not stem.endswith("-pw")]
        known = {*read, *rules.inert.split(), *components.also_read}
        extra = [key for key in dict.fromkeys([*components.sheet.header[1:], *series]) if key not in known]
        absent = [key for key in read if key not in (*components.sheet.header, *series)]
        for key in extra:
            for meant in get_close_matches(key.strip().lower(), absent, n=1, cutoff=0.85):
                log.warn(f"The attribute {key!r} of {kind} is not read, by PyPSA either. Did you mean {meant}?")
        if extra and version > _KNOWN_VERSION:
            log.warn(f"PyPSA 1.4 does not know these attributes of {kind}, and they are not read: {listed(extra)}.")
        elif extra:
            log.note(f"Attributes of {kind} that are not PyPSA's own, and are not read: {listed(extra, 6)}.")
        if idle := [name for row, name in enumerate(components.names) if not components.is_active(row)]:
            log.note(f"Not active in {kind}.csv: {listed(idle)}.")
    others = [stem for stem in stems if stem.partition("-")[0] not in (*KINDS, *UNMODELLED_FILES, *INERT_FILES)]
    if others:
        log.warn(f"Files that are no part of a PyPSA network were not read: {listed([f'{s}.csv' for s in others])}.")
    if "shunt_impedances" in stems:
        log.note("Shunt impedances are left out, as in PyPSA's own optimisation.")
