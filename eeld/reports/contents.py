"""From a frame of runs to a page."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from eeld.reports import sections
from eeld.reports.comparisons import sort_runs
from eeld.reports.findings import cautions
from eeld.reports.labels import counted
from eeld.reports.page import Page, Points, Section
from eeld.reports.paper import paper_sections
from eeld.reports.tables.summary import runs_csv
from eeld.reports.tables.versus import versus_tables

SECTIONS: dict[str, tuple[str, sections.Output]] = {
    "summary": ("Summary", sections.summary_blocks),
    "versus": ("Against each rival", versus_tables),
    "parameters": ("Swept parameters", sections.parameters_blocks),
    "targets": ("Targets reached", sections.targets_blocks),
    "ranks": ("Ranks", sections.ranks_blocks),
    "convergence": ("Convergence", sections.convergence_blocks),
    "linear": ("In the objective's own units", sections.linear_blocks),
    "series": ("Logged series", sections.series_blocks),
    "fronts": ("Fronts", sections.fronts_blocks),
    "abatement": ("The cost of avoiding emission", sections.abatement_blocks),
    "tests": ("Tests", sections.tests_blocks),
    "dispatch": ("Best dispatches", sections.dispatch_blocks),
    "settings": ("Settings", sections.settings_blocks),
}
OUTPUTS = ("findings", *SECTIONS, "paper")
USUAL_OUTPUTS = tuple(output for output in OUTPUTS if output not in ("linear", "paper"))
_LINEAR_HINT = "The flag --linear adds convergence curves and box plots on linear axes, in the objective's own units."


def with_linear(outputs: Sequence[str]) -> list[str]:
    """The outputs with `linear` among them, after `convergence` or else at the end."""
    place = outputs.index("convergence") + 1 if "convergence" in outputs else len(outputs)
    return list(dict.fromkeys([*outputs[:place], "linear", *outputs[place:]]))


def make_page(
    runs: pd.DataFrame,
    title: str,
    outputs: Sequence[str] = USUAL_OUTPUTS,
    introduction: str = "",
    skipped: Sequence[str] = (),
    remarks: Sequence[tuple[str, str]] = (),
    focus: str | None = None,
) -> Page:
    """The page of `runs`, a frame from `load_runs`. Warnings stand under the first output, whichever it is.

    `remarks` are further warnings, each a lead and a sentence. `focus` is the algorithm to set against each rival.
    """
    experiment = replace(sort_runs(runs), focus=focus)
    warnings = [*remarks, *cautions(experiment), *(("Skipped", reason) for reason in skipped)]
    if unreadable := runs.attrs.get("unreadable"):
        warnings.append(("Unreadable runs", unreadable))
    found: list[Section] = []
    said: list[tuple[str, str]] = []
    for output in outputs:
        if output == "findings":
            findings = sections.all_findings(experiment)
            found.append(Section("Findings", [Points(findings) if findings else "No run has finished."]))
            said = said or findings
        elif output == "paper":
            findings, own = paper_sections(experiment)
            found += own
            said = said or findings
        elif blocks := list(SECTIONS[output][1](experiment)):
            found.append(Section(SECTIONS[output][0], blocks))
            if output == "convergence" and "linear" not in outputs:
                found.append(Section(SECTIONS["linear"][0], [_LINEAR_HINT]))
    if "abatement" in outputs:
        said = [*said, *sections.abatement_findings(experiment)]
    if warnings:
        found.insert(1, Section("Warnings", [Points(warnings, warning=True)]))
    algorithms = {run["algorithm"] for *_, run in experiment.listing}
    extent = f"{counted(len(runs), 'run')} of {counted(len(algorithms), 'algorithm')}"
    subtitle = f"{introduction} {extent} on {counted(len(experiment.comparisons), 'problem')}.".strip()
    return Page(title, subtitle, found, {"runs.csv": runs_csv(experiment)}, said, warnings)
