"""Real servers on loopback: MLflow's, with its UI in headless Chromium, and PostgreSQL."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest

import eeld
from eeld.cli import main
from eeld.experiments.store import client as client_store
from eeld.experiments.sweep import run_sweep
from tests.experiments.store.gateway import gateway
from tests.experiments.support import EELD, accepts, client, free_port, logged, results, running, wait_for

_QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def ui(tmp_path_factory, quick_pdf_fonts):
    """The address that `eeld ui` prints for a reported sweep."""
    with chdir(tmp_path_factory.mktemp("ui")), pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        run_sweep(["system=paper6,kumar6", "algorithm=firefly,pso", "seed=0,1", "budget=600"])
        assert main(["report", "eeld"]) == 0
        with running([*EELD, "ui", "--no-browser", f"--port={(port := free_port())}"]) as server:
            address = re.search(r"http://127\.0\.0\.1\S+", server.stdout.readline())
            assert address, server.communicate()
            patch.undo()
            yield address[0]
            server.terminate()
            assert server.wait(30) == 0
            wait_for(lambda: not accepts(port), 20)


@pytest.fixture
def mlflow_server(ui):
    return ui.partition("/#")[0]


@pytest.fixture
def postgres():
    pytest.importorskip("psycopg2")
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    if not found:
        pytest.skip("PostgreSQL is not installed")
    programs, port = Path(found[0]).resolve().parent, free_port()
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # PostgreSQL does not run as root
    with tempfile.TemporaryDirectory() as data:
        if user:
            shutil.chown(data, **user)
        create = [programs / "initdb", "-D", data, "-U", "eeld", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(create, check=True, capture_output=True, cwd=data, **user)
        serve = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        with running(serve, cwd=data, **user) as server:
            assert any("ready to accept connections" in line for line in server.stderr)
            yield f"postgresql+psycopg2://eeld@127.0.0.1:{port}/postgres"
            server.send_signal(3)
            server.wait(30)


@pytest.mark.parametrize("backend", ["mlflow_server", "postgres"])
def test_a_sweep_resumes_past_a_half_logged_run_and_reads_back_the_same(backend, request, folder, monkeypatch):
    uri = request.getfixturevalue(backend)
    monkeypatch.chdir(folder)
    sweep = ["system=korea140", "algorithm=pso", "budget=100", "bound_seconds=0", "experiment=remote"]
    run_sweep([*sweep, "seed=range(4)"])
    expected = results("remote")
    shutil.rmtree("mlruns")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    monkeypatch.setattr(client_store, "_PAGE", 3)

    run_sweep([*sweep, "seed=0,1"])
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(client_store.MlflowClient, "set_terminated", lambda *_: exit(9))
        run_sweep([*sweep, "seed=range(4)"])
    assert sorted(run.info.status for run in logged("remote")) == ["FINISHED", "FINISHED", "RUNNING"]
    assert results("remote") == expected[:2]

    assert run_sweep([*sweep, "seed=range(4)"]).reused == 2
    assert [run.info.status for run in logged("remote")] == ["FINISHED"] * 4
    assert results("remote") == expected
    assert eeld.load_runs("remote").system_data[0] == eeld.load_system("korea140")
    assert not (folder / "mlruns").exists()

    client().delete_experiment(client().get_experiment_by_name("remote").experiment_id)
    with pytest.raises(eeld.EeldError, match="was deleted"):
        run_sweep(sweep)


@pytest.mark.parametrize("scheme", ["http", "postgresql+psycopg2"])
def test_an_unreachable_store_is_explained_without_its_password(scheme, monkeypatch, capsys):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"{scheme}://me:sesame@127.0.0.1:{unheard.getsockname()[1]}")
        assert main(["run"]) == 2
    message = capsys.readouterr().err
    assert "Cannot reach" in message and "refused" in message and "sesame" not in message


def test_a_sweep_outlasts_a_busy_gateway_and_stores_each_run_once(mlflow_server, folder, monkeypatch):
    monkeypatch.chdir(folder)
    sweep = ["algorithm=pso", "budget=50", "bound_seconds=0", "experiment=busy", "seed=range(4)"]
    run_sweep(sweep)
    expected = results("busy")
    faults = {
        "experiments/search": [429],
        "experiments/create": ["stored"],
        "runs/create": ["stored", 504, "stored", "hung up", "late", None],
        "runs/log-inputs": ["stored"],
        "runs/log-batch": [429] * 6 + ["stored"],
    }
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0")
    with gateway(faults, mlflow_server) as address:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        run_sweep(sweep)
    assert not any(faults.values())
    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_server)
    assert [(run.info.status, len(run.inputs.dataset_inputs)) for run in logged("busy")] == [("FINISHED", 1)] * 4
    assert results("busy") == expected


@pytest.mark.parametrize("body", ["<h1>No</h1>", '{"message": "No"}'])
@pytest.mark.parametrize(
    ("statuses", "variables"),
    [
        ([401], ["TRACKING_USERNAME", "TRACKING_PASSWORD", "TRACKING_TOKEN"]),
        ([403], ["TRACKING_USERNAME", "TRACKING_PASSWORD", "TRACKING_TOKEN"]),
        ([429] * 9, ["HTTP_REQUEST_MAX_RETRIES"]),
    ],
)
def test_a_refusal_names_the_variables_that_mend_it(statuses, variables, body, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0")
    with gateway({"experiments/search": list(statuses)}, body=body) as address:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        assert main(["run"]) == 2
    message = capsys.readouterr().err
    assert f"HTTP {statuses[0]}" in message and all(f"MLFLOW_{name}" in message for name in variables)


def test_a_taken_port_is_explained(capsys):
    run_sweep(["budget=20"])
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["ui", f"--port={taken.getsockname()[1]}"]) == 2
    assert "is not free" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_ui_opens_on_one_problem_and_leads_to_the_other_and_to_the_report(ui, mlflow_server):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in _QUIET.split())]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        context = browser.new_context(viewport={"width": 2200, "height": 1000})
        context.set_default_timeout(60_000)
        # Nothing leaves our server, and its assistant is not asked to look for other local services.
        context.route(re.compile(rf"^(?!{re.escape(mlflow_server)}/)http|/assistant/"), lambda route: route.abort())
        page = context.new_page()
        page.goto(ui)
        groups = page.get_by_role("gridcell").filter(has_text="Group:")
        expect(groups).to_have_count(2)
        expect(groups.filter(has_text=re.compile(r"Group: (pso|firefly)\s*2$"))).to_have_count(2)
        for name in ("objective", "gap", "feasible", "seconds"):
            expect(page.get_by_role("columnheader").get_by_text(name, exact=True)).to_be_attached()
        expect(page.get_by_role("gridcell").filter(has_text=re.compile(r"^292\.04"))).not_to_have_count(0)
        expect(page.get_by_role("link", name="kumar6", exact=True)).to_have_attribute(
            "href", re.compile("ShareKey=eeld-")
        )
        page.get_by_role("button", name="paper6").click()  # the menu of the views
        page.get_by_role("menu").get_by_text("kumar6").click()
        expect(page.get_by_role("gridcell").filter(has_text=re.compile(r"^292\.04"))).to_have_count(0)
        expect(groups).to_have_count(2)
        groups.first.locator("svg").first.click()
        expect(page.get_by_role("link", name=re.compile("kumar6 .* seed="))).to_have_count(2)
        expect(page.get_by_role("gridcell").filter(has_text=re.compile(r"kumar6 \("))).to_have_count(2)  # the dataset

        page.get_by_role("radiogroup").first.locator("label").nth(1).click()
        expect(page.get_by_text(re.compile(r"^(pso|firefly) \(best_gap\)"))).to_have_count(2)
        expect(page.locator(".js-plotly-plot .scatterlayer .trace").nth(1)).to_be_attached()

        with context.expect_page() as opened:
            page.get_by_role("link", name="Open the report").click()
        expect(opened.value.frame_locator("iframe").first.get_by_role("heading", level=1)).to_contain_text("eeld")
