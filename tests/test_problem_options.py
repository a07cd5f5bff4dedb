"""An option is declared once, and that yields its keyword, its flag, its key and its label."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import eeld
from eeld import problem_options
from eeld.paths import CONF

RELEASED = {
    "solve": "system algorithm objective demand seed budget emission_cap period_hours",
    "evaluate": "system dispatch demand emission_cap period_hours",
    "pareto_front": "system points demand method seed budget period_hours",
    "audit": "system dispatch demand cost emission period_hours",
}

DECLARATION = """
    markup: float = _option("a factor on every cost", syntax.NUMBER, default=1.0)

    def __post_init__("""
EFFECT = """
        if self.markup != 1:
            terms = ("cost_const", "cost_lin", "cost_quad")
            dearer = [{term: self.markup * getattr(unit, term) for term in terms} for unit in system.generators]
            changes["generators"] = [replace(unit, **new) for unit, new in zip(system.generators, dearer)]
        changes["emission_caps"] ="""
USE = """
import contextlib, inspect, io, json, sys, types

module = sys.modules["eeld.problem_options"] = types.ModuleType("eeld.problem_options")
exec(sys.stdin.read(), vars(module))

import eeld
from eeld.cli import main
from eeld.experiments.config.plan import plan_sweep
from eeld.experiments.store.run_format import problem_name

def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        main([*words, "paper6", "--markup", "2", "--json"])
    return json.loads(out.getvalue())

plain = eeld.solve("paper6", objective="cost")
cases = plan_sweep(["algorithm=exact", "objective=cost", "markup=1,2"]).cases
costs = [
    eeld.solve("paper6", objective="cost", markup=2).cost,
    eeld.evaluate("paper6", plain.dispatch, markup=2).cost,
    eeld.pareto_front("paper6", 2, markup=2).cost[0],
    eeld.audit("paper6", cost=9999, markup=2).figures["cost"].best,
    printed("solve", "--objective", "cost")["cost"],
    printed("front", "--points", "2")["cost"][0],
    printed("audit", "--cost", "9999")["figures"]["cost"]["best"],
    cases[1].problem.evaluate(plain.dispatch).cost,
]
found = {"ratios": [cost / plain.cost for cost in costs], "help": eeld.solve.__doc__}
found |= {"signature": str(inspect.signature(eeld.audit)), "labels": [problem_name(case) for case in cases]}
print(json.dumps(found | {"id": cases[0].problem_id}))
"""


def test_a_new_option_needs_only_its_field_and_its_effect():
    from eeld.experiments.config.plan import plan_sweep

    source = Path(problem_options.__file__).read_text(encoding="utf-8")
    source = source.replace("\n    def __post_init__(", DECLARATION)
    source = source.replace('\n        changes["emission_caps"] =', EFFECT)
    done = subprocess.run([sys.executable, "-c", USE], input=source, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["ratios"] == pytest.approx([2] * 8)
    assert "`markup`: a factor on every cost." in found["help"]
    assert "markup: float = 1.0" in found["signature"]
    assert found["labels"][1] == found["labels"][0] + ", markup=2"
    (without,) = plan_sweep(["algorithm=exact", "objective=cost"]).cases
    assert found["id"] == without.problem_id, "stored runs would no longer resume"


def test_the_config_lists_the_options_as_they_are_declared():
    lines = problem_options.config_lines()
    assert f"\n{lines}\n" in (CONF / "config.yaml").read_text(encoding="utf-8"), f"Put in conf/config.yaml:\n{lines}"


@pytest.mark.parametrize("name", RELEASED)
def test_a_public_function_keeps_its_signature_and_refuses_other_keywords(name):
    function = getattr(eeld, name)
    parameters = inspect.signature(function).parameters
    assert [key for key, each in parameters.items() if each.kind != each.KEYWORD_ONLY] == RELEASED[name].split()
    assert {"emission_cap", "contingencies", "emergency_rating", "reserve"} <= parameters.keys()
    with pytest.raises(TypeError, match=rf"{name}\(\): Unknown keyword 'reserv'. Did you mean 'reserve'"):
        function("paper6", reserv=1)
    with pytest.raises(TypeError, match="give it to load_system"):
        function("paper6", losses=False)
