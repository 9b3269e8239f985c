"""The docs' examples run, and what they state about the code is so."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import pandapower as pp
import pytest
from typer.testing import CliRunner

import cosim
from cosim.cli.main import app
from support.models import small_net
from support.runs import evening, one_battery

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = ["core", "input", "services", "results", "simulators", "agents", "scenarios"]
LAYERS += ["federation", "report", "api", "cli"]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_generated_pages_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "Run `make docs`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pp.to_json(small_net(), "net.json")
    for code in examples(page, "python"):
        exec(code, {"__name__": "example"})
    for text in examples(page, "yaml"):
        Path("example.yaml").write_text(text, encoding="utf-8")
        assert cosim.check("example.yaml")["notes"] == []
    for line in "".join(examples(page, "sh")).splitlines():
        assert CliRunner().invoke(app, shlex.split(line, comments=True)[1:]).exit_code == 0, line
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_the_example_policy_does_what_it_says(tmp_path):
    (tmp_path / "mine.py").write_text(examples(ROOT / "docs/policies.md", "python")[0])
    result = one_battery({"dso.policy": "all-or-nothing"}, plugins=tmp_path / "mine.py")
    assert set(result.table("dispatch")["kw"]) == {result.table("bids")["accepted_kw"].max()}


def test_every_figure_of_the_summary_is_explained():
    section = (ROOT / "docs/results.md").read_text(encoding="utf-8").split("## Summary")[1]
    assert set(re.findall(r"`(\w+)`", section.split("## Tables")[0])) == set(evening().summary)


def test_imports_point_one_way_and_only_the_federation_knows_mosaik():
    for rank, layer in enumerate(LAYERS):
        folder = ROOT / layer if (ROOT / layer).is_dir() else ROOT / "cosim" / layer
        for path in folder.rglob("*.py") if folder.is_dir() else [folder.with_suffix(".py")]:
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    module = getattr(node, "module", node.names[0].name)
                    assert layer == "federation" or not module.startswith("mosaik"), path
                    if module.startswith("cosim."):
                        assert LAYERS.index(module.split(".")[1]) <= rank, path
