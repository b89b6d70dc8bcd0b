"""Does across modules what MicroPython's `const` does within one: puts the number for the name.

A constant that is imported by name costs heap in both modules, and a look-up at each use.
"""

import ast
from collections.abc import Callable
from functools import cache

_OUR_PACKAGES = ("ltcds_protocol.", "ltcds_node.")


def inline_constants(source: str, read_module: Callable[[str], str]) -> str:
    """`source` without the public integer constants that it defines, or imports from ours."""
    tree = ast.parse(source)
    numbers = _numbers(tree)
    body: list[ast.stmt] = []
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom) and str(statement.module).startswith(
            _OUR_PACKAGES
        ):
            theirs = _offered(read_module(str(statement.module)))
            numbers |= {
                a.asname or a.name: theirs[a.name] for a in statement.names if a.name in theirs
            }
            # The compiler knows `const` without its being imported.
            statement.names = [a for a in statement.names if a.name not in (*theirs, "const")]
            if not statement.names:
                continue
        if not _definition(statement):
            body.append(statement)
    if len(body) == 1:
        return source  # only constants under a docstring: no mote loads it, so it may stay whole
    tree.body = body

    class Inliner(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return ast.Constant(numbers[node.id]) if node.id in numbers else node

    return ast.unparse(Inliner().visit(tree))


@cache
def _offered(source: str) -> dict[str, int]:
    """Many modules import from the same few."""
    return _numbers(ast.parse(source))


def _numbers(tree: ast.Module) -> dict[str, int]:
    return dict(filter(None, map(_definition, tree.body)))


def _definition(statement: ast.stmt) -> tuple[str, int] | None:
    match statement:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [ast.Constant(int(value))])):
            return None if name.startswith("_") else (name, value)
    return None
