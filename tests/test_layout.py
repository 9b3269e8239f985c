"""The source keeps to the layers that docs/architecture.md describes."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = ["core", "input", "services", "planning", "results", "simulators", "agents"]
LAYERS += ["scenarios", "federation", "studies", "report", "api", "gym", "cli"]


def test_imports_point_one_way_and_only_the_federation_knows_mosaik():
    for rank, layer in enumerate(LAYERS):
        folder = ROOT / layer if (ROOT / layer).is_dir() else ROOT / "cosim" / layer
        for path in folder.rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    module = getattr(node, "module", node.names[0].name)
                    assert layer == "federation" or not module.startswith("mosaik"), path
                    if module.startswith("cosim."):
                        assert LAYERS.index(module.split(".")[1]) <= rank, path
