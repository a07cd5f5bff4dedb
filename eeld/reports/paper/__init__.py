"""Apostolopoulos and Vlachos (2011), regenerated from the runs of `pipelines/paper.yaml`."""

from eeld.reports.comparisons import Experiment
from eeld.reports.page import Heading, Points, Section
from eeld.reports.paper import errors, figures, tables
from eeld.reports.paper.evidence import Evidence


def paper_sections(experiment: Experiment) -> tuple[list[tuple[str, str]], list[Section]]:
    """The findings, each a lead and a sentence, and the sections of the page."""
    evidence = Evidence(experiment)
    faults = [error(evidence) for error in errors.ERRORS]
    findings = [("Reproduced", tables.verdict(evidence))]
    findings += [(f"Error {index}", f"{fault.title}. {fault.text}") for index, fault in enumerate(faults, 1)]
    unprinted = (
        "The values printed in the paper's Tables 3 to 5 were not available, so these tables hold our runs alone. "
        "The paper reports single runs; ours is the median of the seeds, by the objective that the method minimises. "
        "Where the paper writes MW for this system, we write p.u."
    )
    numbers = [
        block
        for index, fault in enumerate(faults, 1)
        for block in (Heading(f"{index}. {fault.title}"), fault.text, *fault.blocks)
    ]
    return findings, [
        Section("Findings", [Points(findings)]),
        Section("The paper's figures beside ours", [tables.checked_figures(evidence), tables.over_seeds(evidence)]),
        Section(
            "The system", [f"Source: {evidence.paper6.source}", tables.table_1(evidence), tables.table_2(evidence)]
        ),
        Section("Demand 1", [unprinted, tables.table_3(evidence), *figures.run_pictures(evidence, 1.0, 1)]),
        Section("Demand 2.8", [tables.section_632(evidence), *figures.run_pictures(evidence, 2.8, 4)]),
        Section("The second system", [tables.table_4(evidence), tables.table_5(evidence)]),
        Section("Where the paper is wrong", numbers),
    ]
