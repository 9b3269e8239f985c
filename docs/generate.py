"""Writes the reference pages from the schema, so that defaults are stated once: `make docs`."""

import ast
import inspect
import itertools
import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from cosim.agents import policies
from cosim.core.settings import Settings, fields_of, section_of
from cosim.results.figures import FIGURES
from cosim.results.tables import TABLES
from cosim.scenarios.schema import Scenario

MARK = "<!-- What follows is written by `make docs`. -->\n"


def scenario_keys() -> str:
    written: dict[type[Settings], str] = {}
    parts: list[str] = []

    def describe(model: type[Settings], path: str) -> None:
        written[model], later = path, []
        rows = [f"\n### {f'`{path}`' if path else 'Top level'}\n"]
        rows += [f"{_flowing(model.__doc__)}\n"] if path else []
        rows += ["| Key | Default | Source | Meaning |", "|---|---|---|---|"]
        for name, field in fields_of(model).items():
            meaning = field.description
            if get_origin(field.annotation) is Literal:
                meaning += f" One of {', '.join(f'`{x}`' for x in get_args(field.annotation))}."
            if section := section_of(field.annotation):
                inner = f"{path}.{name}".lstrip(".") + ("[]" * isinstance(field.default, list))
                if section not in written:
                    later.append((section, inner))
                home = written.setdefault(section, inner)
                anchor = "".join(c for c in home if c not in ".[]")
                meaning += f" [Keys](#{anchor})."
            source = field.json_schema_extra["source"] or ""
            rows.append(f"| `{name}` | {_default(field)} | {source} | {meaning} |")
        parts.append("\n".join(rows) + "\n")
        for section, inner in later:
            describe(section, inner)

    describe(Scenario, "")
    return "".join(parts)


def _default(field: Any) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if isinstance(value, dict):
        return ", ".join(f"{key} `{item}`" for key, item in value.items())
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "; ".join(" ".join(item.values()) for item in value)
    return "" if value in (None, "", []) else f"`{json.dumps(value).strip(chr(34))}`"


def results() -> str:
    lines = ["\n| Figure | Meaning |", "|---|---|"]
    for name, (label, meaning) in FIGURES.items():
        lines.append(f"| `{name}` | {f'{label}. {meaning}'.strip()} |")
    lines += ["| `policy_NAME` | What your own policies [record](policies.md). |"]
    lines += ["\n## Tables\n", "Times are UTC. Powers are positive when consuming."]
    for name, table in TABLES.items():
        lines += [f"\n### `{name}`\n", f"{table.meaning}\n", "| Column | Meaning |", "|---|---|"]
        for names, (_, meaning) in table.columns.items():
            lines.append(f"| {', '.join(f'`{n}`' for n in names.split())} | {meaning} |")
    return "\n".join(lines) + "\n"


def views() -> str:
    """Each field with its docstring, and the method that is given the view."""
    classes = {
        name: ast.parse(inspect.getsource(getattr(policies, name))).body[0]
        for name in policies.__all__
    }
    lines = []
    for owner in (node for name, node in classes.items() if name.endswith("Policy")):
        for method in (node for node in owner.body if isinstance(node, ast.FunctionDef)):
            view = classes[ast.unparse(method.args.args[1].annotation)]
            lines += [f"\n### `{owner.name}.{method.name}`\n", _flowing(ast.get_docstring(method))]
            lines += _fields(view)
    for name in ("VoltageOrders", "Letter", "Letters"):
        lines += [f"\n### `{name}`", *_fields(classes[name])]
    return "\n".join(lines) + "\n"


def _fields(view: ast.ClassDef) -> list[str]:
    about = f"\n`{view.name}`" + (f": {text}" if (text := ast.get_docstring(view)) else "")
    names, rows = [], []
    for node, after in itertools.pairwise([*view.body, None]):
        if isinstance(node, ast.AnnAssign):
            if isinstance(after, ast.Expr):
                rows.append(f"- `{node.target.id}`: {_flowing(after.value.value)}")
            else:
                names.append(f"`{node.target.id}`")
    return [about, "", *([f"- {', '.join(names)}"] if names else []), *rows]


def _flowing(text: str) -> str:
    return " ".join(text.split())


def pages() -> dict[Path, str]:
    docs = Path(__file__).parent
    made = {docs / "scenario.md": scenario_keys(), docs / "results.md": results()}
    made[docs / "policies.md"] = views()
    return {
        path: path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + text
        for path, text in made.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
