"""Who made a run, from which commit and by which command."""

import getpass
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from eeld.paths import PACKAGE


def provenance() -> dict[str, str]:
    """Return MLflow's tags for the user and the commit.

    The commit is that of the script that was started, as in MLflow, or else that of the working folder.
    """
    tags = {"mlflow.user": "unknown"}
    with suppress(OSError, KeyError):
        tags["mlflow.user"] = getpass.getuser()
    script = Path(sys.argv[0] if sys.argv else "").absolute()
    is_users = script.suffix == ".py" and script.name != "__main__.py" and "site-packages" not in script.parts
    return tags | ((is_users and _git_tags(script.parent)) or _git_tags(Path.cwd()))


def command_line() -> str | None:
    """Return the eeld command that this process runs. Another program's arguments may be secret, and are not read."""
    program = Path(sys.argv[0] if sys.argv else "").absolute()
    if program == PACKAGE.parent / "run.py":
        return shlex.join(["eeld", "run", *sys.argv[1:]])
    if program == PACKAGE / "__main__.py" or program.name in ("eeld", "eeld.exe"):
        return shlex.join(["eeld", *sys.argv[1:]])
    return None


def _git_tags(folder: Path) -> dict[str, str]:
    command = ["git", "rev-parse", "HEAD", "--abbrev-ref", "HEAD"]
    try:
        answer = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=10)
    except (OSError, subprocess.SubprocessError):
        return {}
    commit, branch = answer.stdout.decode(errors="replace").splitlines()
    return {"mlflow.source.git.commit": commit} | ({} if branch == "HEAD" else {"mlflow.source.git.branch": branch})
