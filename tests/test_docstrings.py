"""Each name that one module imports from another is documented, also if it is a constant."""

import ast
from itertools import pairwise

from support import ROOT

TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in ROOT.glob("qasmgen/**/*.py")
}


def undocumented_names(tree):
    for node, following in pairwise([*tree.body, None]):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            if not ast.get_docstring(node) and not is_overload(node):
                yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not isinstance(following, ast.Expr):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from (name.id for name in ast.walk(target) if isinstance(name, ast.Name))


def is_overload(node):
    return "overload" in map(ast.unparse, node.decorator_list)


def test_every_imported_name_has_a_docstring():
    imported = {
        f"{node.module}.{name.name}"
        for tree in TREES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }
    undocumented = {
        f"{module}.{name}" for module, tree in TREES.items() for name in undocumented_names(tree)
    }
    assert undocumented & imported == set()
