"""An author's files, and ways to alter the bundle that comes of them."""

import hashlib
import json
import sqlite3
from contextlib import closing
from zipfile import ZIP_DEFLATED, ZipFile

BUILT_IN = ["system=textbook3", "algorithm=pso,exact", "seed=0,1", "budget=40", "experiment=paper"]
FILES = {
    "own/fleet.yaml": """
name: "Süd ${oc.env:HOME}"
demand: 100
generators:
- {p_min: 10, p_max: 80, cost_lin: 2, cost_quad: 0.01, em_lin: 3, em_quad: 0.00001}
- {p_min: 10, p_max: 80, cost_lin: 3, cost_quad: 0.01, em_lin: 1, em_quad: 0.00002}
""",
    "own/loads.csv": "hour,load\n1,90\n2,120\n",
    "own/library/walk_length.py": "LENGTH = 10\n",
    "own/steps.py": "from pathlib import Path\n\nPath('walk-was-run').touch()\n",
    "own/walk.py": """
from dataclasses import dataclass

import eeld
import steps
from walk_length import LENGTH


@dataclass(frozen=True)
class Walk(eeld.Algorithm):
    name = "pso"
    failing: tuple = (2,)

    def run(self, search):
        if {search.rng.bit_generator.seed_seq.entropy} == {*self.failing + ()}:
            raise ValueError("lost")
        while search.remaining:
            search.evaluate(search.random(LENGTH))
""",
    "own/tax.txt": "0.5 0.25\n",
    "own/taxed.py": """
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import eeld

Path("model-was-run").touch()


@dataclass(frozen=True)
class Taxed(eeld.Model):
    table: str = ""

    def objectives(self, problem, x):
        given = super().objectives(problem, x)
        return given | {"cost": given["cost"] + x @ np.loadtxt(self.table)}
""",
}


def members(bundle):
    with ZipFile(bundle) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(files, signed=True, **manifest):
    """The name of a new archive of these files. If it is `signed`, its checksums are right."""
    checksums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items() if name != "manifest.json"}
    manifest = json.loads(files["manifest.json"]) | ({"sha256": checksums} if signed else {}) | manifest
    with ZipFile("forged.zip", "w", ZIP_DEFLATED) as archive:
        for name, data in (files | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return "forged.zip"


def with_run(bundle, start, edit):
    """The name of a well-formed bundle with only the run whose name has this `start`, as `edit` changes it."""
    files = members(bundle)
    run = next(run for run in map(json.loads, files["runs.jsonl"].splitlines()) if run["name"].startswith(start))
    edit(run)
    return repacked(files | {"runs.jsonl": json.dumps(run).encode() + b"\n"})


def dump():
    """Every row of the store."""
    with closing(sqlite3.connect("mlruns/mlflow.db")) as db:
        tables = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {table: db.execute(f"SELECT * FROM {table}").fetchall() for table in tables}
