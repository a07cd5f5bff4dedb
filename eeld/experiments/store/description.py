"""An experiment's description in MLflow: the user's notes, and after them eeld's links to its report and its views."""

import re
from collections.abc import Sequence
from urllib.parse import quote

from eeld.experiments.store.base import Experiment
from eeld.experiments.store.texts import LONGEST

DESCRIPTION = "mlflow.note.content"
_TRAINING = "?workflowType=machine_learning"  # else the UI opens on its pages for language models
_REPORT_LINK = re.compile(r"\[Open the report\]\(#/experiments/\w+/runs/(\w+)/[^)]*\)")
_VIEW_LINKS = re.compile(r"Views: \[.*&viewStateShareKey=eeld[\w-]*\)")
_BETWEEN = " · "


def runs_page(experiment_id: str, view: str = "") -> str:
    """Return the address of an experiment's runs in the UI, from its #. `view` is the key of a saved view."""
    return f"#/experiments/{experiment_id}/runs{_TRAINING}" + f"&viewStateShareKey={view}" * bool(view)


def notes_of(experiment: Experiment) -> str:
    """Return the description without eeld's links, which hold only in its own store."""
    text = experiment.tags.get(DESCRIPTION, "")
    for links in (_REPORT_LINK, _VIEW_LINKS):
        text = re.sub(f"{links.pattern}({_BETWEEN})?", "", text)
    return text.strip()


def report_host(experiment: Experiment) -> str | None:
    """Return the id of the run whose files hold the report that the description links."""
    linked = _REPORT_LINK.search(experiment.tags.get(DESCRIPTION, ""))
    return linked[1] if linked else None


def with_report_link(experiment: Experiment, host: str, page: str) -> str:
    """Return the description with a link to the file `page` of the report that the run `host` holds."""
    link = f"[Open the report](#/experiments/{experiment.id}/runs/{host}/artifacts/report/{quote(page)}{_TRAINING})"
    return _composed(experiment, link, _found(_VIEW_LINKS, experiment))


def with_view_links(experiment: Experiment, views: Sequence[tuple[str, str]]) -> str:
    """Return the description with a link for each name and page, or for as many of them as fit in it."""
    links = [f"[{_literal(name)}]({page})" for name, page in views]
    room = LONGEST - len(notes_of(experiment)) - 250  # the last are for a report's link
    while links and len(_BETWEEN.join(links)) > room:
        links.pop()
    return _composed(experiment, _found(_REPORT_LINK, experiment), f"Views: {_BETWEEN.join(links)}" * (len(links) > 1))


def _found(links: re.Pattern[str], experiment: Experiment) -> str:
    found = links.search(experiment.tags.get(DESCRIPTION, ""))
    return found[0] if found else ""


def _composed(experiment: Experiment, report: str, views: str) -> str:
    """Return the notes and then the links. Those share a line, as the UI shows only one until it is asked for more."""
    return f"{notes_of(experiment)}\n\n{_BETWEEN.join(filter(None, (report, views)))}".strip()


def _literal(name: str) -> str:
    """Return a name with character references for whatever Markdown or HTML would read as markup."""
    return re.sub(r"[^A-Za-z0-9 ,.=()-]", lambda letter: f"&#{ord(letter[0])};", name)
