"""The saved views, as MLflow's own search reads their filters. test_servers.py opens them in Chromium."""

import json

from eeld.experiments.store import selections
from eeld.experiments.store.location import open_experiment, open_store
from eeld.experiments.store.texts import unpacked
from eeld.experiments.store.view import save_views
from eeld.experiments.sweep import run_sweep
from tests.experiments.support import client

QUICK = ["budget=20", "bound_seconds=0"]


def saved():
    """The label of each run of each view, by the view's name; and the experiment's description."""
    with open_store() as store:
        save_views(store, open_experiment(store, "eeld"))
    mlflow, views = client(), {}
    tags = mlflow.get_experiment("1").tags
    for view in (json.loads(text) for key, text in tags.items() if key.startswith("mlflow.sharedViewState.eeld-")):
        state = unpacked(view["state"].removeprefix("deflate;"))
        (key,) = state["groupBy"]["groupByKeys"]
        runs = mlflow.search_runs(["1"], state["searchFilter"])
        views[view["name"]] = sorted(getattr(run.data, key["mode"] + "s")[key["groupByData"]] for run in runs)
    return views, tags["mlflow.note.content"]


def test_each_view_has_whole_groups_of_one_problem_under_the_shortest_labels(monkeypatch):
    monkeypatch.setattr(selections, "PAGE", 4)
    run_sweep(["system=valve3", "algorithm=pso,ga,firefly", "seed=0,1", *QUICK])
    run_sweep(["system=textbook3", "algorithm=pso", "algorithm.inertia=0.5,0.6", *QUICK])
    gone = run_sweep(["system=valve13", "algorithm=pso", "seed=range(5)", *QUICK]).run_ids
    expected = {
        "valve3 (1 of 2)": ["ga", "ga", "pso", "pso"],
        "valve3 (2 of 2)": ["firefly", "firefly"],
        "textbook3": ["pso inertia=0.5 budget=20", "pso inertia=0.6 budget=20"],
    }
    assert saved()[0] == expected | {"valve13 (means of 4 of 5 runs)": ["pso"] * 5}

    with open_store() as store:
        for run_id in gone:
            store.discard(run_id)
        store.tag_experiment("1", {"mlflow.note.content": "Mine.\n\n" + saved()[1]})
    views, description = saved()
    assert views == expected
    assert description.startswith("Mine.\n\nViews: [valve3 (1 of 2)](#/") and description.count("ShareKey") == 4
