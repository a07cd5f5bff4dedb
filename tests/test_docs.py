"""The examples in the README and the docs run as written, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from eeld.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
IN_THIS_PROCESS = re.compile(r"eeld |python run\.py ")

pytestmark = pytest.mark.usefixtures("quick_pdf_fonts")


def text(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def in_a_shell(line):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-c", line], env=environment, capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stderr
    print(done.stdout, done.stderr)
    return done.returncode


def in_this_process(line):
    """The shell still splits the words, so that a line which lacks its quotes fails."""
    line = re.sub(r"^python run\.py ", "eeld run ", line)
    words = subprocess.run(["sh", "-c", f"printf '%s\\n' {line}"], capture_output=True, text=True, check=True).stdout
    return main(words.splitlines()[1:])


@pytest.mark.filterwarnings("ignore::eeld.formats.log.ReadingWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if re.search("```(sh|python)\n", text(p))], ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch):
    """The README's first two commands, of `eeld` and run.py, are real processes. The others are spared the start-up."""
    real = [body.strip() for _, language, body in BLOCK.findall(text(PAGES[0])) if language == "sh"][:2]
    assert [line.split()[0] for line in real] == ["eeld", "python"]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "run.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    for name, language, body in BLOCK.findall(text(page)):
        if name:
            (tmp_path / name).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, {"__name__": "__main__"})
        elif language == "sh":
            for line in body.replace("\\\n", "").splitlines():
                is_real = page == PAGES[0] and line in real
                run = in_this_process if IN_THIS_PROCESS.match(line) and not is_real else in_a_shell
                assert run(line) == line.endswith("# exits 1"), line


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_shows_what_its_solve_prints(capsys):
    command, shown = [body for _, _, body in BLOCK.findall(text(PAGES[0]))][1:3]
    assert main(command.split()[1:]) == 0
    last_digits = re.compile(r"^(bound|gap|nodes) .*$", re.MULTILINE)  # these depend on the machine's sine
    assert last_digits.sub("", capsys.readouterr().out) == last_digits.sub("", shown)
