"""Keep each call and store of a GPU's source in one place, so that all lanes meet there.

Python copies a function's last few instructions into the branches before them, and a loop's test to
the loop's end. Lanes that took different branches would then reach different copies of one warp
operation. So a function is compiled again in a shape that gives Python no reason to copy, and is
refused if there is a copy all the same.
"""

import ast
import collections
import dis
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

from flocksat.gpu.kernels.lanes import WARP_OPERATIONS

# Python copies an ending of up to four instructions, and keeps one for each line with `pass`.
_PADDING = 8
# A store to a warp's array or variable first waits for the other lanes.
_MAY_MEET = "CALL", "CALL_KW", "STORE_ATTR", "STORE_SUBSCR"


class _Reshaper(ast.NodeTransformer):
    def visit_Return(self, node: ast.Return) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        if node.value:
            name = f"result_of_line_{node.lineno}"
            statements.append(ast.Assign([ast.Name(name, ast.Store())], node.value))
            node.value = ast.Name(name, ast.Load())
        padding = [
            ast.Pass(lineno=line, end_lineno=line, col_offset=0, end_col_offset=0)
            for line in range(node.lineno + 1, node.lineno + 1 + _PADDING)
        ]
        return [*(ast.copy_location(each, node) for each in statements), *padding, node]

    def visit_While(self, node: ast.While) -> ast.While:
        self.generic_visit(node)
        if _calls_in(node.test) and not node.orelse:
            leave = ast.If(ast.UnaryOp(ast.Not(), node.test), [ast.Break()], [])
            node.test, node.body = ast.Constant(True), [leave, *node.body]
        return node


def _calls_in(node: ast.AST) -> list[ast.Call]:
    return [each for each in ast.walk(node) if isinstance(each, ast.Call)]


def _conditional_parts(tree: ast.AST) -> Iterator[ast.expr]:
    """The parts of expressions that are not always evaluated."""
    for node in ast.walk(tree):
        if isinstance(node, ast.IfExp):
            yield from (node.body, node.orelse)
        elif isinstance(node, ast.BoolOp):
            yield from node.values[1:]
        elif isinstance(node, ast.Compare):
            yield from node.comparators[1:]


def _refusal(function: Callable[..., Any], line: int | None, cause: str) -> TypeError:
    return TypeError(f"{function.__qualname__}, line {line}: {cause}")


def _refuse_hidden_branches(function: Callable[..., Any], tree: ast.AST) -> None:
    named = inspect.getclosurevars(function)
    known = {**named.globals, **named.nonlocals}
    for part in _conditional_parts(tree):
        for call in _calls_in(part):
            if known.get(name := ast.unparse(call.func)) in WARP_OPERATIONS:
                cause = f"some lanes may skip {name}; if all agree, say so with an `if` statement"
                raise _refusal(function, call.lineno, cause)


def _refuse_copies(function: Callable[..., Any]) -> None:
    instructions = (each for each in dis.get_instructions(function) if each.opname in _MAY_MEET)
    for place, count in collections.Counter(each.positions for each in instructions).items():
        if place and place.col_offset is not None and count > 1:
            cause = "Python has copied a call or a store, so lanes may not meet at it"
            raise _refusal(function, place.lineno, cause)


def _inner_code(code: CodeType) -> CodeType:
    (inner,) = (each for each in code.co_consts if isinstance(each, CodeType))
    return inner


@functools.cache
def with_single_call_sites(function: Any) -> Callable[..., Any]:
    """A function that does the same. Raises TypeError if lanes might miss each other in it."""
    lines, first_line = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first_line - 1)
    _refuse_hidden_branches(function, tree)
    definition: Any = tree.body[0]
    end = ast.Return(None, lineno=definition.end_lineno, col_offset=0)
    definition.body.append(ast.copy_location(end, definition.body[-1]))
    # Inside a function that has them as parameters, its free variables stay free.
    code = function.__code__
    module: Any = ast.parse(f"def enclosing({', '.join(code.co_freevars)}): pass")
    module.body[0].body = [_Reshaper().visit(definition)]
    compiled = compile(ast.fix_missing_locations(module), code.co_filename, "exec")
    reshaped = _inner_code(_inner_code(compiled)).replace(co_qualname=code.co_qualname)
    result = FunctionType(
        reshaped, function.__globals__, None, function.__defaults__, function.__closure__
    )
    _refuse_copies(result)
    return result
