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
    script = "from tests.kernels.every_algorithm import main; main()"
    plain, compiled = (python(script, PACKAGE.parent, EELD_KERNELS=mode) for mode in ("plain", "compiled"))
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


def installed(folder, script, home, mode):
    """Run a script on the copy of eeld in `folder`, for a user whose home is in that folder too."""
    return python(script, folder, EELD_KERNELS=mode, HOME=str(folder / home), XDG_CACHE_HOME=str(folder / home))


def files_but_bytecode(folder):
    return {path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


@pytest.fixture(scope="module")
def first_compile(tmp_path_factory):
    """A folder with a copy of eeld, that copy's files as installed, and the process that first compiled a kernel."""
    folder = tmp_path_factory.mktemp("installation")
    shutil.copytree(PACKAGE, folder / "eeld")
    shutil.copytree(CONF, folder / "eeld" / "conf", dirs_exist_ok=True)
    files = files_but_bytecode(folder / "eeld")
    script = ONE_KERNEL.replace("print(", "import time; wall, work = time.perf_counter(), working_time()\nprint(")
    script += "print(working_time() - work < 0.2 * (time.perf_counter() - wall))"
    return folder, files, installed(folder, script, "home", "compiled")


def test_compiling_is_said_once_and_stops_the_working_clock(first_compile):
    *_, done = first_compile
    assert done.stdout == "350.0 True\nTrue\n" and done.stderr.count("compiling") == 1
    assert "Traceback" not in done.stderr


def test_the_cache_lies_outside_the_installation_and_damage_costs_only_a_compile(first_compile):
    folder, files, _ = first_compile
    (folder / "a_file").touch()

    def run(home, mode):
        done = installed(folder, ONE_KERNEL, home, mode)
        assert done.stdout.startswith("350.0") and "Traceback" not in done.stderr
        return "compiled" if done.stderr else "loaded" if "True" in done.stdout else "plain"

    assert [run("home", "auto"), run("a_file", "compiled")] == ["loaded", "compiled"]
    (entry,) = (folder / "home").rglob("breach-*")
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert [run("home", "auto"), run("home", "compiled")] == ["plain", "compiled"]
    curves = folder / "eeld" / "kernels" / "curves.py"
    curves.write_text(
        curves.read_text(encoding="utf-8") + "# an edit to code that the kernel calls\n", encoding="utf-8"
    )
    assert run("home", "auto") == "plain"
    assert files_but_bytecode(folder / "eeld") == files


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
