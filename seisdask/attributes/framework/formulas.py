"""Formulas such as `monitor - amplitude`. They are parsed, and never evaluated as Python."""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from seisdask.errors import InputError, unknown

_LONGEST, _DEEPEST = 2000, 50
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.true_divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_TESTS: dict[type, Any] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    **dict.fromkeys((ast.And, ast.BitAnd), np.logical_and),
    **dict.fromkeys((ast.Or, ast.BitOr), np.logical_or),
    **dict.fromkeys((ast.Not, ast.Invert), np.logical_not),
}
_CONSTANTS = {"pi": np.pi, "nan": np.nan}


def _unless_missing(result: Any, *operands: Any) -> Any:
    """A test of a sample without data has no answer, or it would fill holes with zeros."""
    known = functools.reduce(np.logical_and, (np.logical_not(np.isnan(x)) for x in operands))
    return _chosen(known, result, np.nan)


def _chosen(condition: Any, if_true: Any, if_false: Any) -> Any:
    return xr.where(condition, if_true, if_false)  # type: ignore[no-untyped-call]


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return _unless_missing(_chosen(condition != 0, if_true, if_false), condition)


# Each function, and how many arguments it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{
        name: (getattr(np, name), 1)
        for name in (
            *("abs", "sqrt", "exp", "log", "log10", "sign", "floor", "ceil"),
            *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "tanh", "degrees", "radians"),
        )
    },
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "round": (np.rint, 1),
    "isnan": (lambda x: np.multiply(np.isnan(x), np.float32(1)), 1),
    "fill": (lambda x, value: _chosen(np.isnan(x), value, x), 2),
    "clip": (lambda x, low, high: np.minimum(np.maximum(x, low), high), 3),
    "where": (_where, 3),
}


def _depth(tree: ast.AST) -> int:
    """How deeply it is nested. The terms of one sum count as side by side."""
    depths = {tree: 0}
    for node in ast.walk(tree):
        for child in ast.iter_child_nodes(node):
            is_term = isinstance(node, ast.BinOp) and child is node.left
            depths[child] = depths[node] + (not is_term)
    return max(depths.values())


class Formula:
    """Checked when it is made, apart from the names of its volumes."""

    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        try:
            if len(text) > _LONGEST:
                raise InputError(
                    f"A formula may have {_LONGEST} characters. Split it into several."
                )
            self._tree = ast.parse(self.text, mode="eval").body
            if _depth(self._tree) > _DEEPEST:
                raise InputError(f"A formula may be nested {_DEEPEST} deep. Split it into several.")
            self.evaluate(lambda name: 1.0)
        except (SyntaxError, RecursionError, MemoryError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"Cannot read the formula {self.text!r}. Write it like 'monitor - amplitude', "
                "and put it in quotes if it holds commas."
            ) from None

    @property
    def is_test(self) -> bool:
        """Whether it gives only true and false."""
        match self._tree:
            case ast.Compare() | ast.Call(func=ast.Name(id="isnan")):
                return True
            case ast.UnaryOp(op=op) | ast.BinOp(op=op) | ast.BoolOp(op=op):
                return type(op) in _TESTS
        return False

    def evaluate(self, find: Callable[[str], Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._value(self._tree, find)

    def _value(self, node: ast.expr, find: Callable[[str], Any]) -> Any:
        def each(*nodes: ast.expr) -> list[Any]:
            # As Python's own floats, numbers leave the precision to the volumes.
            values = (self._value(inner, find) for inner in nodes)
            return [value if isinstance(value, xr.DataArray) else float(value) for value in values]

        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e39:
                return number
            case ast.Name(id=name) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case ast.Name() | ast.Attribute(value=ast.Name()):
                return find(ast.unparse(node))
            case ast.Subscript(value=ast.Name() | ast.Attribute(value=ast.Name())):
                return find(ast.unparse(node))
            case ast.UnaryOp(op=op, operand=operand):
                return self._applied(op, node, *each(operand))
            case ast.BinOp():  # in a loop, as a long sum is a deep tree
                chain = [node]
                while isinstance(chain[-1].left, ast.BinOp):
                    chain.append(chain[-1].left)
                (value,) = each(chain[-1].left)
                for link in reversed(chain):
                    value = value if isinstance(value, xr.DataArray) else float(value)
                    value = self._applied(link.op, link, value, *each(link.right))
                return value
            case ast.BoolOp(op=op, values=values):
                return functools.reduce(functools.partial(self._applied, op, node), each(*values))
            case ast.Compare(left=left, ops=ops, comparators=rest):
                terms = each(left, *rest)
                tests = (self._applied(op, node, *terms[n : n + 2]) for n, op in enumerate(ops))
                return functools.reduce(np.multiply, tests)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                return _where(*each(test, body, otherwise))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name not in FUNCTIONS:
                    raise unknown("function in a formula", name, FUNCTIONS)
                function, count = FUNCTIONS[name]
                if len(arguments) != count:
                    raise InputError(f"{name} takes {count} value{'s' * (count > 1)} in a formula.")
                return function(*each(*arguments))
        raise self._refusal(node)

    def _applied(self, op: ast.AST, node: ast.expr, *operands: Any) -> Any:
        if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](*operands)
        if type(op) not in _TESTS:
            raise self._refusal(node)
        truth = np.multiply(_TESTS[type(op)](*operands), np.float32(1))
        return _unless_missing(truth, *operands)

    @staticmethod
    def _refusal(node: ast.expr) -> InputError:
        return InputError(
            f"{ast.unparse(node)!r} is not allowed in a formula. Use names, numbers, + - * / ** %, "
            f"comparisons, and, or, not, and the functions {', '.join(FUNCTIONS)}."
        )
