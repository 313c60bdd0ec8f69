"""Read from a test's source which measurements it is sure to ask for, so that they can be queued before it runs.

A guess that is wrong would spend shots for nothing, and one that is missed only waits in the queue again.
So only the plainest calls count: those at the top of the test, with its parameters or literals as arguments.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

_CONDITIONAL = (ast.IfExp, ast.BoolOp, ast.Lambda, ast.comprehension)
# After one of these the test may be over.
_ENDING = {"check", "skip", "importorskip", "xfail", "fail", "exit"}


class Request(NamedTuple):
    """`benchmark(target, **options)`."""

    benchmark: str
    target: Any
    options: dict[str, Any]


def sure_requests(test: Callable[..., Any], benchmarks: Collection[str], params: Mapping[str, Any]) -> list[Request]:
    """`benchmarks` are the fixtures that the test takes, and `params` the values it is parametrized with."""
    known = dict(params)
    requests: list[Request] = []
    for statement in _opening(test):
        nodes = list(ast.walk(statement))
        for call in (node for node in nodes if isinstance(node, ast.Call)):
            if isinstance(call.func, ast.Name) and call.func.id in benchmarks and len(call.args) == 1:
                requests += _request(call.func.id, call, known)
        for name in (node for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)):
            known.pop(name.id, None)
    return requests


def _request(benchmark: str, call: ast.Call, known: Mapping[str, Any]) -> Iterator[Request]:
    def value(node: ast.expr) -> Any:
        return known[node.id] if isinstance(node, ast.Name) else ast.literal_eval(node)

    try:
        if all(keyword.arg for keyword in call.keywords):
            options = {str(keyword.arg): value(keyword.value) for keyword in call.keywords}
            yield Request(benchmark, value(call.args[0]), options)
    except (KeyError, ValueError, TypeError):
        return  # an argument is worked out when the test runs


@cache
def _opening(test: Callable[..., Any]) -> list[ast.stmt]:
    """The statements that run whatever happens."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(test))).body[0]
    except (OSError, TypeError, SyntaxError):
        return []
    opening = []
    for statement in definition.body if isinstance(definition, ast.FunctionDef) else []:
        nodes = list(ast.walk(statement))
        plain = isinstance(statement, ast.Expr | ast.Assign | ast.AnnAssign | ast.Assert)
        if not plain or any(isinstance(node, _CONDITIONAL) for node in nodes):
            break
        opening.append(statement)
        called = {
            getattr(node.func, "attr", getattr(node.func, "id", "")) for node in nodes if isinstance(node, ast.Call)
        }
        if isinstance(statement, ast.Assert) or called & _ENDING:
            break
    return opening
