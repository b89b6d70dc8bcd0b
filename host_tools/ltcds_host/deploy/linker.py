"""Makes the firmware's source smaller for a board, so that the source itself need not be.

MicroPython keeps every name and a table for every module in its heap. So the modules that every
mote loads are joined into one, and private names are replaced by a few that all classes share.
"""

import ast
from collections.abc import Iterator, Mapping

AGENT = "ltcds_node.agent"
_BOARDS = "ltcds_boards"
_BEFORE_THE_AGENT = f"{_BOARDS}.start"  # whose imports load before Wi-Fi has taken its memory
_FOR_SENSOR_FILES = f"{_BOARDS}.gauges."  # which call these by their own names

Trees = dict[str, ast.Module]


def link(sources: Mapping[str, str]) -> dict[str, str]:
    """Sources by module's name, with the same behaviour in fewer modules and names."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    early = set(_closure(trees, _BEFORE_THE_AGENT))
    joined = [name for name in _closure(trees, AGENT) if name not in early]
    firmware = {
        name: tree for name, tree in trees.items() if not name.startswith(_FOR_SENSOR_FILES)
    }
    _shorten_members(firmware)
    _shorten_arguments(firmware, _keywords(trees))
    whole = _join({name: trees.pop(name) for name in joined})
    for tree in trees.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module in joined:
                node.module = AGENT
    return {name: ast.unparse(tree) for name, tree in (trees | {AGENT: whole}).items()}


def _closure(trees: Trees, root: str) -> list[str]:
    """`root` and what it always imports, each after its own imports."""
    order: list[str] = []
    for statement in trees[root].body:
        if isinstance(statement, ast.ImportFrom) and statement.module in trees:
            order += _closure(trees, statement.module)
    return list(dict.fromkeys([*order, root]))


def _join(trees: Trees) -> ast.Module:
    body: list[ast.stmt] = []
    public: set[str] = set()
    for number, (module, tree) in enumerate(trees.items()):
        own = {name for name in _defined(tree) if not name.startswith("__")}
        if twice := public & own:
            raise AssertionError(f"{module} defines {twice}, as another module of the agent does")
        public |= {name for name in own if not _is_private(name)}
        _rename(tree, {name: f"{name}{number}" for name in own if _is_private(name)})
        for statement in tree.body:
            if not (isinstance(statement, ast.ImportFrom) and statement.module in trees):
                body.append(statement)
    return ast.Module(body, [])


def _defined(tree: ast.Module) -> Iterator[str]:
    for statement in tree.body:
        match statement:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Assign([ast.Name(name)]):
                yield name


def _rename(tree: ast.AST, names: Mapping[str, str]) -> None:
    """Variables, arguments and a module's functions, but no class's members."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
    for node in tree.body if isinstance(tree, ast.Module) else ():
        if isinstance(node, ast.FunctionDef):
            node.name = names.get(node.name, node.name)


def _shorten_members(trees: Trees) -> None:
    """A class numbers its private members on from those of its base."""
    classes = {
        node.name: node
        for tree in trees.values()
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    }
    tables: dict[str, dict[str, str]] = {}

    def table_of(name: str) -> dict[str, str]:
        if name not in tables:
            bases = [ast.unparse(base) for base in classes[name].bases]
            table = tables[name] = dict(table_of(bases[0])) if set(bases) & classes.keys() else {}
            for node in ast.walk(classes[name]):
                if isinstance(node, ast.Attribute) and _is_private(node.attr):
                    node.attr = table.setdefault(node.attr, f"_{len(table)}")
                elif isinstance(node, ast.FunctionDef) and _is_private(node.name):
                    node.name = table.setdefault(node.name, f"_{len(table)}")
        return tables[name]

    for name in classes:
        table_of(name)


def _shorten_arguments(trees: Trees, keywords: set[str | None]) -> None:
    for tree in trees.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                names = [each.arg for each in node.args.args if each.arg not in {"self", *keywords}]
                _rename(node, {name: f"a{place}" for place, name in enumerate(names)})


def _keywords(trees: Trees) -> set[str | None]:
    nodes = (node for tree in trees.values() for node in ast.walk(tree))
    return {node.arg for node in nodes if isinstance(node, ast.keyword)}


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"
