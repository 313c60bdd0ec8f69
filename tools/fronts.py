"""Write all that names each built-in benchmark: its fixture, overloads, exports, layering, limits and table row.

A benchmark `some_name` declares its call in a protocol `SomeName`, in its module or in that package's `api.py`.
"""

import ast
import importlib
import inspect
import os
import re
import subprocess
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import get_args

from pytest_qbench.cli.main import main as qbench
from pytest_qbench.protocols import builtin_names
from pytest_qbench.protocols.interface.case import Level
from pytest_qbench.protocols.interface.registry import built_in
from pytest_qbench.protocols.interface.result import CommonKeywords

ROOT = Path(__file__).parents[1]
# Each shipped threshold file is derived from its own budget, with this option.
THRESHOLDS = {"default": "--generic", "iqm-spark": "--device=iqm-spark", "iqm-star": "--generic"}
_TYPES, _WIDTH = "the benchmarks' types", 112


@dataclass(frozen=True)
class Front:
    """A benchmark's `name`, and the `module` that declares how it is called."""

    name: str
    module: ModuleType

    @staticmethod
    def of(name: str) -> "Front":
        module = importlib.import_module(f"pytest_qbench.protocols.{name}")
        return Front(name, sys.modules.get(f"{module.__name__}.api", module))

    @property
    def protocol(self) -> str:
        return self.name.title().replace("_", "")

    @property
    def call(self) -> ast.FunctionDef:
        (found,) = ast.parse(textwrap.dedent(inspect.getsource(getattr(self.module, self.protocol).__call__))).body
        assert isinstance(found, ast.FunctionDef)
        return found

    @property
    def described(self) -> list[str]:
        """The question that it answers, and what it takes."""
        return [line for line in (ast.get_docstring(self.call) or "").splitlines() if line]

    @property
    def annotations(self) -> list[str]:
        """Of the target, the options and the result."""
        call = self.call
        assert call.args.kwarg
        nodes = call.args.posonlyargs[1].annotation, call.args.kwarg.annotation, call.returns
        return [ast.unparse(node) for node in nodes if node]

    def home(self, name: str) -> str:
        """The module that defines a name, which this one may only import."""
        imports = (
            node for node in ast.walk(ast.parse(inspect.getsource(self.module))) if isinstance(node, ast.ImportFrom)
        )
        return next(
            (str(node.module) for node in imports if name in {one.name for one in node.names}), self.module.__name__
        )


def _imports(wanted: Iterable[tuple[Front, str]]) -> str:
    names = defaultdict(set)
    for front, name in wanted:
        names[front.home(name)].add(name)
    return "".join(f"    from {home} import {', '.join(sorted(own))}\n" for home, own in sorted(names.items()))


def _fixture(front: Front) -> str:
    benchmark, common = built_in(front.name), list(CommonKeywords.__annotations__)
    metrics = ", ".join(dict.fromkeys(spec.name for spec in benchmark.metrics))
    options = ", ".join([*(name for name in benchmark.options.model_fields if name not in common), *common])
    # `pytest --fixtures` shows only the first paragraph.
    lines = [*front.described, *textwrap.wrap(f"Metrics: {metrics}. Options: {options}.", _WIDTH)]
    return (
        f'@pytest.fixture(scope="session")\ndef {front.name}(request: pytest.FixtureRequest) -> "{front.protocol}":\n'
        + '    """'
        + "\n    ".join(lines)
        + '\n    """\n'
        + f'    return _measure(request, "{front.name}")\n\n\n'
    )


def _measure(front: Front) -> str:
    target, options, result = front.annotations
    arguments = f'benchmark: Literal["{front.name}"], target: "{target}", /, **options: "{options}"'
    return f'    @overload\n    def measure(self, {arguments}) -> "{result}": ...\n'


def _result(front: Front) -> str:
    arguments = f'benchmark: Literal["{front.name}"], case: str'
    return f'    @overload\n    def result(self, {arguments}) -> "{front.annotations[-1]}": ...\n'


def _table(fronts: list[Front]) -> str:
    rows = [
        f"| [`{one.name}`](protocols/{one.name}.md) | {level} | {one.described[0]} |\n"
        for level in get_args(Level)
        for one in fronts
        if built_in(one.name).level == level
    ]
    return f"\n| Benchmark | Level | It answers |\n|---|---|---|\n{''.join(rows)}\n"


def regions() -> dict[str, dict[str, str]]:
    """By file, the text of each of its marked parts."""
    fronts = [Front.of(name) for name in builtin_names()]
    protocols, results = [(one, one.protocol) for one in fronts], [(one, one.annotations[-1]) for one in fronts]
    in_calls = [(one, name) for one in fronts for name in re.findall(r"\b[A-Z]\w+", " ".join(one.annotations))]
    exported = sorted([*protocols, *results], key=lambda entry: entry[1])
    names = "".join(f'"{name}",' for _, name in exported)
    homes = "".join(f'"{name}": "{one.home(name).removeprefix("pytest_qbench.")}",' for one, name in exported)
    return {
        "pytest_qbench/__init__.py": {
            _TYPES: _imports(exported),
            "the benchmarks' names": f"__all__ += [{names}]\n_HOMES |= {{{homes}}}\n",
        },
        "pytest_qbench/plugin/fixtures.py": {
            _TYPES: _imports(protocols),
            "the fixtures": "".join(map(_fixture, fronts)),
        },
        "pytest_qbench/notebook/session.py": {
            _TYPES: _imports(entry for entry in in_calls if entry[1] not in ("Unpack", "CommonKeywords")),
            "the overloads": "".join(map(_measure, fronts)),
        },
        "pytest_qbench/notebook/stored_run.py": {
            _TYPES: _imports(results),
            "the overloads": "".join(map(_result, fronts)),
        },
        "docs/benchmarks.md": {"the table": _table(fronts)},
        "pyproject.toml": {"the benchmarks": f'    "{" | ".join(builtin_names())}",\n'},
    }


def rewritten() -> dict[Path, str]:
    """Each of those files as it should be."""
    texts = {}
    for name, parts in regions().items():
        text = (ROOT / name).read_text(encoding="utf-8")
        for part, content in parts.items():
            found = re.search(rf"`make fronts`: {part}\..*\n((?s:.*?))^.*End of {part}\.", text, re.MULTILINE)
            assert found, f"{name} has lost the markers of {part}"
            text = text[: found.start(1)] + content + text[found.end(1) :]
        if name.endswith(".py"):
            command = sys.executable, "-m", "ruff", "format", f"--stdin-filename={name}"
            text = subprocess.run(
                command, input=text, cwd=ROOT, capture_output=True, encoding="utf-8", check=True
            ).stdout
        texts[ROOT / name] = text
    return texts


def main() -> None:
    for path, text in rewritten().items():
        if text != path.read_text(encoding="utf-8"):
            path.write_text(text, encoding="utf-8")
    os.environ.pop("IQM_SERVER_URL", None)  # the Spark is the built-in one
    for name, option in THRESHOLDS.items():
        path = ROOT / "thresholds" / f"{name}.toml"
        if status := qbench(["thresholds", "derive", option, f"--budget={path}", "--force", "-o", str(path)]):
            sys.exit(status)


if __name__ == "__main__":
    main()
