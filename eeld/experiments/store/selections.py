"""Which runs each saved view of MLflow's UI shows, what it is called, and how its runs are grouped.

The UI loads 100 runs at a time, and a group's mean covers only those that are loaded. So each problem gets a view of
its own, and one with more runs gets several, each with all the runs of its algorithms.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from eeld.algorithms.traits import LIBRARIES
from eeld.experiments.store import bounds, run_format
from eeld.experiments.store.base import Run, Store
from eeld.reports.labels import problem_label

PAGE = 100  # runs
_CODE = "eeld.code"
_TAGS = (run_format.FORMAT_TAG, *run_format.NEEDED, run_format.PROBLEM_NAME, run_format.VARIANT, *bounds.TAGS)
_HASH = re.compile(r"[0-9a-z]+")


class Grouping(NamedTuple):
    """A key by which the UI groups runs. `mode` is "tag" or "param"."""

    mode: str
    name: str

    def value(self, run: Run) -> str | None:
        return (run.tags if self.mode == "tag" else run.params).get(self.name)


class Case(NamedTuple):
    """The runs that differ only in their seeds. `example` is one of them, read whole."""

    identity: str
    runs: list[Run]
    example: Run

    @property
    def problem(self) -> tuple[str, bool]:
        """The hash of its problem, and whether it is a front: that has the hash of the problem of least cost."""
        return self.example.tags[run_format.PROBLEM], "front" in self.example.params


class Selection(NamedTuple):
    """The runs of one view. `query` is the UI's filter that finds them."""

    key: str
    name: str
    query: str
    cases: list[Case]
    groupings: list[Grouping]


def read_cases(store: Store, experiment_id: str) -> list[list[Run]]:
    """Return an experiment's runs, case by case in the order in which they were started."""
    runs = [run for run in store.read(experiment_id, _TAGS) if run_format.is_ours(run)]
    cases = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.start_time):
        if all(tag in run.tags for tag in run_format.NEEDED):
            identity = run_format.identity_of(run)
            if _HASH.fullmatch(identity) and _HASH.fullmatch(run.tags[run_format.PROBLEM]):  # they go into filters
                cases[identity].append(run)
    return list(cases.values())


def selections(store: Store, runs_by_case: Sequence[list[Run]]) -> list[Selection]:
    """Return a selection for each problem, or several for one with more runs than the UI loads."""
    problems = defaultdict(list)
    for runs in runs_by_case:
        case = Case(run_format.identity_of(runs[0]), runs, store.get_whole(runs[0].id))
        problems[case.problem].append(case)
    names = _names([cases[0] for cases in problems.values()])
    return [found for name, cases in zip(names, problems.values(), strict=True) for found in _of_problem(name, cases)]


def _of_problem(name: str, cases: list[Case]) -> Iterator[Selection]:
    digest, is_front = cases[0].problem
    query = f"tags.`{run_format.PROBLEM}` = '{digest}' AND params.front IS {'NOT ' * is_front}NULL"
    groupings, pages = _groupings(cases), _pages(cases)
    for number, page in enumerate(pages, 1):
        runs = [run for case in page for run in case.runs]
        remarks = [f"{number} of {len(pages)}"] * (len(pages) > 1)
        remarks += [f"means of {PAGE} of {len(runs):,} runs"] * (len(runs) > PAGE)
        remarks += ["imported bound"] * any(map(bounds.is_imported, runs))
        yield Selection(
            key=f"{digest}{'-front' * is_front}-{number}",
            name=f"{name} ({', '.join(remarks)})" if remarks else name,
            query=query if len(pages) == 1 else f"{query} AND {_only(page)}",
            cases=page,
            groupings=groupings,
        )


def _pages(cases: list[Case]) -> list[list[Case]]:
    """Divide cases into lists of at most PAGE runs. A case with more stands alone."""
    pages, room = list[list[Case]](), 0
    for case in cases:
        if len(case.runs) > room:
            pages.append([])
            room = PAGE
        pages[-1].append(case)
        room -= len(case.runs)
    return pages


def _only(cases: list[Case]) -> str:
    """Return a filter for the runs of these cases. MLflow's filters have no OR, and IN only for ids."""
    if len(cases) == 1:
        return f"tags.`{run_format.KEY}` LIKE '{cases[0].identity}-%'"
    return f"attributes.run_id IN ({', '.join(repr(run.id) for case in cases for run in case.runs)})"


def _groupings(cases: list[Case]) -> list[Grouping]:
    """Return the keys that tell a problem's cases apart with the shortest labels.

    With one key, the UI labels a group by its value alone.
    """
    name, variant, code = Grouping("param", "algorithm"), Grouping("tag", run_format.VARIANT), Grouping("tag", _CODE)
    is_named_well = all(name.value(case.example) not in (*LIBRARIES, "weights") for case in cases)
    for groupings in (*[[name]] * is_named_well, [variant], [variant, code]):
        labels = {tuple(grouping.value(case.example) for grouping in groupings) for case in cases}
        if len(labels) == len(cases) and all(None not in label for label in labels):
            return groupings
    # The first release named no variants.
    options = {key for case in cases for key in case.example.params if key.startswith(("algorithm.", "front."))}
    others = [*(Grouping("param", key) for key in (*sorted(options), "budget")), code]
    by_name = defaultdict(list)
    for case in cases:
        by_name[name.value(case.example)].append(case.example)
    return [name, *(key for key in others if any(len(set(map(key.value, runs))) > 1 for runs in by_name.values()))]


def _names(cases: list[Case]) -> list[str]:
    """Return a distinct name for the problem of each case: its system's, if that is enough."""
    systems = [case.example.params.get("system", "") for case in cases]
    counts = Counter(systems)
    names = [system if counts[system] == 1 else _full_name(case) for system, case in zip(systems, cases, strict=True)]
    counts = Counter(names)
    return [
        f"{name}, {case.problem[0][:8]}" if counts[name] > 1 else name for name, case in zip(names, cases, strict=True)
    ]


def _full_name(case: Case) -> str:
    if name := case.example.tags.get(run_format.PROBLEM_NAME):
        return name
    return problem_label(run_format.problem_facts(run_format.decode_json(case.example, "config")))
