"""The docs' examples run, and what they state about the code is so."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import cosim
from cosim.results.figures import FIGURES
from support.doc_files import shorten, write_those_named
from support.runs import as_json, command, evening

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALLER = {"sweep": ("--replications", 2, "--workers", 0)}
SMALLER["threshold"] = (*SMALLER["sweep"], "--precision", 0.5)


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_generated_pages_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run `make docs`."


def commands(page):
    lines = "".join(examples(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


def follow(page):
    """Runs a page's examples, in a folder with the files that they name."""
    write_those_named("".join(examples(page, "(?:sh|python|yaml)")))
    for text in examples(page, "yaml"):
        if not is_saved(text):
            Path("example.yaml").write_text(text, encoding="utf-8")
            assert cosim.check("example.yaml")["notes"] == []
    shorten()
    for text in examples(page, "python"):
        if not is_saved(text):
            exec(text, {"__name__": "example"})
    elsewhere = [words for other in PAGES[1:] for words in commands(other)]
    for words in commands(page):
        assert words[0] == "cosim"
        if page.name != "README.md" or words not in elsewhere:
            command(*words[1:], *SMALLER.get(words[1], ()))


def is_saved(text):
    """An example that begins with a file's name is saved as that file."""
    if named := re.match(r"# (\w+\.(py|yaml))\n", text):
        Path(named[1]).write_text(text, encoding="utf-8")
    return named


def test_no_command_is_shown_where_it_would_not_be_run():
    for page in PAGES:
        blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)
        for language, text in blocks:
            # One that needs a cluster is tried on a local one, in tests/studies.
            assert language or not re.search("^cosim (?!.*--scheduler)", text, re.M), page.name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, in_empty_folder):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
    follow(page)
    if page.name == "tutorial-delays.md":
        assert cosim.load("runs/budget").answer["status"] == "found"
    if page.name == "frequency.md":
        assert cosim.check("recorded.yaml")["households"] == 1000
    if page.name == "scenario.md":
        assert cosim.check("measured.yaml")["households"]
    if page.name == "tutorial-markets.md":
        runpy.run_path("winners.py")
    if page.name == "studies.md":
        assert as_json("sweep", "links.yaml", *SMALLER["sweep"], "--samples", 1)["runs"] == 2
    if page.name == "tutorial-policy.md":
        slowest = (
            cosim.compare("default", "mine").differences.groupby("figure")["difference"].last()
        )
        assert slowest["overload_minutes"] < -10 and slowest["flexibility_delivered_kwh"] > 0


def test_every_figure_of_the_summary_is_explained():
    assert list(evening().summary) == list(FIGURES)
