"""Kernels as plain Python and compiled, and their cache, in real processes."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from eeld.algorithms import ALGORITHMS
from eeld.kernels import compiler
from eeld.kernels.curves import clip
from eeld.paths import CONF, PACKAGE

EVERY_ALGORITHM = """
import hashlib, warnings, eeld
from eeld.algorithms import ALGORITHMS
from eeld.search.problems import make_problem
from eeld.search.run import solve_problem
from tests.fleets import random_system, steep_day
from tests.kernels.joint_cases import KINDS, joint_problem
warnings.simplefilter("error", RuntimeWarning)
mixed, ramped = random_system(3, 5, fuels=0.5, zones=0.6, losses=1), random_system(1, 3, ramps=1)
day = steep_day(ramped, 1, 3)[1]
runs = [(name, {}, mixed, {}) for name in ALGORITHMS]
runs += [("firefly", {"distance": distance, "exponent": 1.5}, mixed, {}) for distance in ("manhattan", "mahalanobis")]
runs += [("firefly_memetic", {"population": 3}, ramped, {"demand": day}), ("pso", {}, ramped, {"demand": day})]
runs += [("exact", {}, "valve13", {}), ("exact", {}, "ieee30", {"objective": "cost", "emission_cap": 0.2})]
runs += [("exact", {}, "dynamic5", {"demand": [410, 590], "objective": "emission"})]
morning = [410, 435, 475, 530, 558, 608, 626]  # shorter days reach one optimum along any path
runs += [("exact", {"node_limit": 25}, "dynamic5", {"demand": morning, "objective": "cost"})]
for name, options, system, problem in runs:
    result = eeld.solve(system, eeld.make_algorithm(name, **options), budget=300, **problem)
    print(name, hashlib.md5(result.dispatch.tobytes() + result.history.objective.tobytes()).hexdigest(), result.bound)
joint = joint_problem(1, KINDS, periods=2), joint_problem(2, ["reserve", "caps"], losses=1), make_problem("losses15")
for problem in joint:
    result = solve_problem(problem, eeld.make_algorithm("ga", population=10), budget=40)
    print("ga", hashlib.md5(result.dispatch.tobytes() + result.history.objective.tobytes()).hexdigest())
day = eeld.solve("dynamic5", eeld.make_algorithm("firefly_memetic", population=4), "cost", [410, 530, 608], budget=150)
print("firefly_memetic", hashlib.md5(day.dispatch.tobytes()).hexdigest())
print("front", hashlib.md5(eeld.pareto_front(mixed, 5, method="firefly", budget=300).dispatch.tobytes()).hexdigest())
"""
ONE_KERNEL = """
import sys, eeld
from eeld.kernels.compiler import SEARCHING, working_time
from eeld.kernels.packed import packed
from eeld.search.problems import make_problem
from eeld.search.scoring import _breach
problem = make_problem("textbook3", demand=800)
SEARCHING.expect(2.0)  # enough to load a kernel, and too little to compile one
print(_breach(packed(problem), problem.windows.low[0]), _breach.is_compiled)
"""


def python(script, cwd=None, **variables):
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "EELD_KERNELS")} | variables
    done = subprocess.run([sys.executable, "-c", script], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def without_progress(text):
    """A solve of over two seconds shows its progress, which with plain kernels depends on the machine."""
    return re.sub(r"(?m)^\S+ after \d+ s: .*\n", "", text)


def test_both_ways_give_the_same_bits_for_every_algorithm():
    plain, compiled = (python(EVERY_ALGORITHM, PACKAGE.parent, EELD_KERNELS=mode) for mode in ("plain", "compiled"))
    assert plain.stdout == compiled.stdout
    assert {line.split()[0] for line in plain.stdout.splitlines()} == {*ALGORITHMS, "front"}
    assert without_progress(plain.stderr) == "" and "Warning" not in compiled.stderr


def test_small_jobs_do_not_wait_for_numba(tmp_path):
    script = """if True:
        import sys, eeld
        assert eeld.solve("valve40").status == eeld.solve("textbook3").status == "optimal"
        assert eeld.solve("paper6", "firefly_paper").evaluations == 600
        assert eeld.audit("valve3", "300.267 400 149.733", cost="8234.07").passed
        print("numba" in sys.modules)
    """
    done = python(
        "from eeld.kernels import compiler; compiler._PATIENCE = 60\n" + script, NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert (done.stdout, without_progress(done.stderr)) == ("False\n", "")


def test_a_cached_kernel_is_loaded_only_for_work_that_repays_it_and_a_run_records_its_mode():
    script = """if True:
        import sys, eeld
        from eeld.kernels import compiler
        compiler._PATIENCE = 600
        def run(budget):
            print(eeld.solve("textbook3", "ga", budget=budget, seed=0).kernels if budget else "numba" in sys.modules)
    """
    python(script + "    run(50)", EELD_KERNELS="compiled")
    done = python(script + "    run(50), run(0), run(20_000), run(50)")
    assert (done.stdout.split(), done.stderr) == (["plain", "False", "compiled", "compiled"], "")


def test_a_stopwatch_tells_the_modes_apart(monkeypatch):
    monkeypatch.setenv("EELD_KERNELS", "plain")
    plain, loaded = (compiler.Kernel(clip, compiler.Workload()) for _ in range(2))
    loaded._compiled = clip
    whole = compiler.Stopwatch()
    assert whole.mode == "unused"
    plain(1.0, 2.0, 3.0)
    assert whole.mode == "plain"
    rest = compiler.Stopwatch()
    loaded(1.0, 2.0, 3.0)
    assert (whole.mode, rest.mode) == ("mixed", "compiled")


def test_long_work_is_compiled_from_its_start(monkeypatch):
    import eeld

    monkeypatch.setattr(compiler.SEARCHING, "long_work_ahead", False)
    eeld.solve("paper6", "firefly_paper")
    assert not compiler.SEARCHING.long_work_ahead
    eeld.solve("paper6", "pso", budget=100_000)
    assert compiler.SEARCHING.long_work_ahead


def test_compiling_is_said_once_and_stops_the_working_clock(tmp_path):
    script = ONE_KERNEL.replace("print(", "import time; wall, work = time.perf_counter(), working_time()\nprint(")
    script += "print(working_time() - work < 0.2 * (time.perf_counter() - wall))"
    done = python(script, EELD_KERNELS="compiled", NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "350.0 True\nTrue\n" and done.stderr.count("compiling") == 1


def test_the_cache_lies_outside_the_installation_and_damage_costs_only_a_compile(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "eeld", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(CONF, tmp_path / "eeld" / "conf", dirs_exist_ok=True)
    (tmp_path / "a_file").touch()

    def run(home, mode):
        places = {"HOME": str(tmp_path / home), "XDG_CACHE_HOME": str(tmp_path / home), "PYTHONDONTWRITEBYTECODE": "1"}
        done = python(ONE_KERNEL, tmp_path, EELD_KERNELS=mode, **places)
        assert done.stdout.startswith("350.0") and "Traceback" not in done.stderr
        return "compiled" if done.stderr else "loaded" if "True" in done.stdout else "plain"

    assert [run("home", "compiled"), run("home", "auto"), run("a_file", "compiled")] == [
        "compiled",
        "loaded",
        "compiled",
    ]
    (entry,) = (tmp_path / "home").rglob("breach-*")
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert [run("home", "auto"), run("home", "compiled")] == ["plain", "compiled"]
    curves = tmp_path / "eeld" / "kernels" / "curves.py"
    curves.write_text(
        curves.read_text(encoding="utf-8") + "# an edit to code that the kernel calls\n", encoding="utf-8"
    )
    assert run("home", "auto") == "plain"
    assert not list((tmp_path / "eeld").rglob("__pycache__"))


def test_a_full_disk_leaves_no_half_entry(tmp_path, monkeypatch):
    from eeld.kernels import cache

    def fill(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Path, "write_bytes", fill)
    cache.write("kernel-0", b"code")
    assert cache.read("kernel-0") is None and not list((tmp_path / "eeld").iterdir())


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("algorithm", ["firefly_memetic", "firefly"])
def test_a_compiled_search_that_would_run_for_days_shows_progress_and_hears_ctrl_c(algorithm):
    script = f"""if True:
        import eeld, faulthandler, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        eeld.solve("valve40", "{algorithm}", budget=100)
        print("ready", flush=True)
        eeld.exact.progress._FIRST = 0.3
        faulthandler.dump_traceback_later(60, exit=True)  # so that silence fails the test, and does not hang it
        eeld.solve("valve40", "{algorithm}", budget=10**12)
    """
    environment = os.environ | {"EELD_KERNELS": "compiled"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            assert any(re.search(r"[1-9][\d,]{3,} of 1,000,000,000,000 evaluations", line) for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1].endswith("KeyboardInterrupt\n")
        finally:
            process.kill()
