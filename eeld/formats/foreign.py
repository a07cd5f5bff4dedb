"""Recognises files of other tools that are not read, and refuses each with advice on converting it."""

import re
from dataclasses import dataclass

from eeld.formats.cells.grid import CellGrid
from eeld.formats.log import ReadingLog

_AS_TABLE = "Write its units as CSV, with a row for each and the columns name, p_min, p_max"
_AS_YAML = "Write its units as YAML, each with p_min, p_max and its cost curve as cost_points"
_FROM_PANDAPOWER = (
    "a pandapower network. Join its tables gen and poly_cost into one CSV table, whose columns min_p_mw, max_p_mw, "
    "cp0_eur, cp1_eur_per_mw and cp2_eur_per_mw2 are read as they stand. Add a row for each ext_grid and sgen"
)


@dataclass(frozen=True)
class _Kind:
    marks: tuple[str, ...]  # patterns that all stand in such a file
    advice: str


_KINDS = (
    _Kind((r"\A\s*+\{", "pandapowerNet"), _FROM_PANDAPOWER),
    _Kind((r"\A\s*+\{", '"Generators"', '"Buses"'), f"a case of UnitCommitment.jl. {_AS_YAML}"),
    _Kind((r"\A\s*+\{", '"elements"', '"generator"'), f"a model of Egret. {_AS_YAML}"),
    _Kind(
        (r"\A\s*+\{", '"baseMVA"', '"gen"'), "a PowerModels or MATPOWER case as JSON. Write it as a MATPOWER .m file"
    ),
    _Kind((r"""\bppc\[["']gen["']\] *=""",), f"a PYPOWER case, and code is never run. {_AS_TABLE}, c2, c1 and c0"),
    _Kind((r"(?i)END OF BUS DATA",), f"a PSS/E power flow case, which has no costs. {_AS_TABLE} and cost_lin"),
    _Kind((r"BUS DATA FOLLOWS",), f"in the IEEE common data format, which has no costs. {_AS_TABLE} and cost_lin"),
    _Kind(
        (r"(?m)^(import [\w.]+( as \w+)?$|from [\w.]+ import )",),
        f"Python code, which is never run. {_AS_TABLE} and the costs",
    ),
)
_MATLAB_SCRIPT = (
    "it is MATLAB code, but no MATPOWER case: it sets no mpc.gen, and the numbers of other matrices do not say what "
    "they are. Copy the rows of the units into a .txt file, under a header such as `a b c Pmin Pmax`."
)


def refuse_foreign_text(text: str, log: ReadingLog) -> None:
    if re.search(r"""(?m)^[ \t{]*+["']?generators["']?[ \t]*+:""", text):
        return  # our own, whatever its texts mention
    for kind in _KINDS:
        if all(re.search(mark, text) for mark in kind.marks):
            raise log.fatal("", f"it is {kind.advice}.")


def refuse_foreign_workbook(sheets: list[CellGrid], log: ReadingLog) -> None:
    if {"bus", "poly_cost"} <= {grid.sheet for grid in sheets}:
        raise log.fatal("", f"it is {_FROM_PANDAPOWER}.")


def refuse_matlab_script(text: str, log: ReadingLog) -> None:
    if not re.search(r"\.(gen|gencost|bus)\s*+=|\bgencost\s*+=", text):
        raise log.fatal("", _MATLAB_SCRIPT)
