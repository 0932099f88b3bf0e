"""The manual is true: its commands run, its links lead somewhere, and its reference is the schema's."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from pyenergyplus import dataset

import cosim
from cosim.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))[:1] == ["cosim"]]


@pytest.fixture
def cosim_command(tmp_path, monkeypatch, capsys):
    def call(words):
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0, (words, capsys.readouterr().err)

    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    return call


def test_the_first_study(cosim_command, capsys):
    page = ROOT / "docs" / "first-study.md"
    for words in commands(page):
        cosim_command(words)
    assert "mpc against pi: saves" in capsys.readouterr().out
    (script,) = blocks(page, "python")
    exec(script, {})
    assert int(re.match(r"(\d+)% of the electricity", capsys.readouterr().out)[1]) > 50


def test_the_readme(cosim_command):
    """Each command as it stands, but on small files of those names, and with its runs cut short."""
    models = next(Path(dataset.__file__).parent.rglob("RefBldgFullServiceRestaurant*.idf"))
    shutil.copy(models, "school.idf")
    shutil.copy(next(Path(dataset.__file__).parent.rglob("*Chicago*.epw")), "turin.epw")
    short = ["lead_in_days=1", "identification.fit_days=3", "identification.validation_days=1", "only=[mpc]"]
    short += ["controllers.mpc.horizon=12"]
    for words in commands(ROOT / "README.md"):
        if words[1] == "run":
            small = ["building.floors=1", "building.zones_per_floor=1"] * (words[2] == "large-heating")
            words += ["--days", "1", *(word for setting in short + small for word in ("--set", setting))]
        cosim_command(words)
    assert [cosim.load_results(folder).summary["zones"] for folder in sorted(Path("results").iterdir())] == [1, 2]


def test_the_reference_is_the_schemas():
    reference = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert reference["PAGE"].read_text(encoding="utf-8") == reference["page"](), "Run python docs/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M) if anchor else [""]
        assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}, anchor
