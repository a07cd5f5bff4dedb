"""Which version of each algorithm a report shows.

A run's `code` changes with an edit to a user's file, and also with eeld and its libraries. An edit makes another
algorithm, so only the latest stands, on every problem. An upgrade does not, so runs of an earlier eeld stand wherever
no later one has run their case. Runs of two codes are never pooled.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from eeld.errors import EeldError
from eeld.experiments.selection.runs import Runs, method_name, method_options
from eeld.reports.labels import Run, counted, listed, value_text

LATEST, ALL = "latest", "all"


@dataclass
class Versions:
    """`standing` has, for the id of each run that is shown, the code under which it is labelled.

    `unrepeated` has the ids of the runs that are left out although no later version has run their case and seed.
    """

    standing: dict[str, str] = field(default_factory=dict)
    unrepeated: set[str] = field(default_factory=set)


def choose_versions(runs: Runs, choice: str) -> Versions:
    """`choice` is "latest", "all", or the starts of some codes with commas between them."""
    picked = _picked(runs, choice)
    versions = Versions()
    for own in _grouped(runs.rows, lambda run: (run["kind"], method_name(run))):
        codes = {run["code"] for run in own}
        if len(codes) == 1 or codes & picked:
            versions.standing |= {run["run_id"]: run["code"] for run in own if run["code"] in (codes & picked or codes)}
            continue
        for of_one_file in _grouped(own, lambda run: runs.origin(run).file_name):
            _keep_latest(runs, of_one_file, versions)
    return versions


def _picked(runs: Runs, choice: str) -> set[str]:
    codes = {run["code"] for run in runs.rows}
    if choice in (LATEST, ALL):
        return codes if choice == ALL else set()
    picked = set()
    for start in choice.split(","):
        found = {code for code in codes if code.startswith(start)}
        if len(found) != 1 or not start:
            known = "; ".join(f"{own[0]['code'][:8]} ({_methods(own)})" for own in _grouped(runs.rows, _code))
            raise EeldError(f"--versions takes latest, all, or codes, and {start!r} is none. The codes are: {known}.")
        picked |= found
    return picked


def _keep_latest(runs: Runs, rows: Sequence[Run], versions: Versions) -> None:
    """Decide among the runs of one algorithm, from the latest code to the earliest."""
    by_code = sorted(_grouped(rows, _code), key=lambda own: max(runs.origin(run).recency for run in own), reverse=True)
    latest = by_code[0][0]
    kept: list[list[Run]] = []
    for own in by_code:
        is_edited = runs.origin(own[0]).text != runs.origin(latest).text
        standing = []
        for run, seeds in zip(own, _seeds_of_later(own, kept), strict=True):
            if not (is_edited or seeds):
                standing.append(run)
            elif run["seed"] not in seeds and run["status"] == "FINISHED":
                versions.unrepeated.add(run["run_id"])
        kept.append(standing)
        versions.standing |= {run["run_id"]: latest["code"] for run in standing}


def _seeds_of_later(own: Sequence[Run], later: Sequence[Sequence[Run]]) -> list[set[int]]:
    """Return for each run the seeds with which later versions have run its case.

    A version may add or drop an option, so cases are compared by the options that both versions have.
    """
    found: list[set[int]] = [set() for _ in own]
    for theirs in later:
        keys = sorted(_option_keys(own) & _option_keys(theirs))
        seeds = defaultdict(set)
        for run in theirs:
            seeds[_case(run, keys)].add(run["seed"])
        for run, its_seeds in zip(own, found, strict=True):
            its_seeds |= seeds[_case(run, keys)]
    return found


def _option_keys(rows: Sequence[Run]) -> set[str]:
    return {key for run in rows for key in method_options(run)}


def _case(run: Run, keys: Sequence[str]) -> tuple[object, ...]:
    given = method_options(run)
    return run["problem_id"], run["budget"], *(value_text(given.get(key)) for key in keys)


def version_warnings(chosen: Sequence[Run], versions: Versions) -> list[tuple[str, str]]:
    """Say which of the chosen runs are left out for their version, and where one name covers two versions of eeld."""
    left_out: dict[str, list[Run]] = defaultdict(list)  # by the codes that are shown in their place
    mixed: list[Run] = []
    for own in _grouped(chosen, lambda run: (run["kind"], method_name(run))):
        shown = [run for run in own if run["run_id"] in versions.standing]
        left_out[_codes(shown)] += [run for run in own if run["run_id"] not in versions.standing]
        if len(set(map(_code, shown))) > len({versions.standing[run["run_id"]] for run in shown}):
            mixed += shown
    found = [("Other versions", _left_out(rows, shown, versions)) for shown, rows in left_out.items() if rows]
    if mixed:
        text = (
            f"{_methods(mixed)} ran under more than one version of eeld or its libraries. Each row is of one, and the "
            "settings say which there are. Repeat the sweep to have one throughout."
        )
        found.append(("Versions of eeld", text))
    return found


def _left_out(rows: Sequence[Run], shown: str, versions: Versions) -> str:
    text = f"this report leaves out {counted(len(rows), 'run')} of {_methods(rows)} with the code {_codes(rows)}"
    text += f", and shows {shown}." if shown else ", and has no others in their place."
    if unrepeated := [run for run in rows if run["run_id"] in versions.unrepeated]:
        systems = listed(dict.fromkeys(run["system"] for run in unrepeated), 4)
        text += f" The latest version has not repeated {len(unrepeated):,} of them, on {systems}."
    return f"{text} --versions all shows every version, and --versions {rows[0]['code'][:8]} picks one."


def _grouped(rows: Sequence[Run], key: Callable[[Run], object]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in rows:
        groups[key(run)].append(run)
    return list(groups.values())


def _code(run: Run) -> str:
    return run["code"]


def _codes(rows: Sequence[Run]) -> str:
    return listed(dict.fromkeys(run["code"][:8] for run in rows))


def _methods(rows: Sequence[Run]) -> str:
    return listed(dict.fromkeys(map(method_name, rows)), 4)
