"""Parts that do not fit together are refused, and each part writes only what it declares."""

import ast
import inspect
import textwrap

import pytest
from numpy import int32

from flocksat.cpu.layouts.counters import Counters
from flocksat.cpu.layouts.inline import Inline
from flocksat.cpu.native.blueprint import Blueprint
from flocksat.cpu.native.kernel import Own, compose, own
from flocksat.cpu.native.parts import ALSO_WRITTEN, check_parts, owned_by, parts_in
from flocksat.cpu.walker import Walker
from flocksat.cpu.walks.walksat import WalkSat
from flocksat.doctor.catalogue import parse_any
from flocksat.portfolio.questions.question import kernel_class
from tests.gpu import kernel_space
from tests.support import as_kernel_clauses, random_clauses


class RedeclaresAField(Counters):
    flips: int


class SharesAFieldName(Walker):
    true_count: Own[int32]


class SharesAMethodName(Walker):
    def degree(self, literal):
        return 0


class HidesAField(Counters):
    def trail(self):
        return 0


class ClearsAVariable(Walker):
    def clear_variable(self, var):
        pass


class ClearsItToo(Walker):
    def clear_variable(self, var):
        pass


@pytest.mark.parametrize(
    ("parts", "complaint"),
    [
        ((ClearsItToo, ClearsAVariable), "ClearsItToo hides ClearsAVariable's `clear_variable`"),
        ((WalkSat, RedeclaresAField), "Restarts and RedeclaresAField both declare `flips`"),
        ((WalkSat, SharesAFieldName, Counters), "both declare `true_count`"),
        ((WalkSat, SharesAMethodName, Counters), "both declare `degree`"),
        ((WalkSat, HidesAField), "both declare `trail`"),
        ((Inline,), "no part supplies the hook `RuleHooks.pick`"),
        ((WalkSat,), "no part supplies the hook `LayoutHooks."),
    ],
)
def test_parts_that_do_not_fit(parts, complaint):
    with pytest.raises(TypeError, match=complaint):
        Blueprint(compose(*parts)())


def test_two_fields_cannot_share_one_request():
    kernel = compose(WalkSat, Counters)()
    kernel.made = kernel.broken = own(3)
    with pytest.raises(TypeError, match="made and broken each need"):
        Blueprint(kernel)


def every_kernel():
    kernels = list(kernel_space.every_kernel())
    inline = [("inline", num_vars, 3) for num_vars in (50, 5000, 1 << 15)]
    for spec, num_vars, k in *inline, ("partners", 50, 5):
        clauses = as_kernel_clauses(random_clauses(1, num_vars, 4 * num_vars, (k,)))
        kernels.append(kernel_class(parse_any(f"probsat:layout={spec}"), clauses))
    dense = as_kernel_clauses(random_clauses(1, 50, 200, (7,)))
    return [*kernels, *(kernel_class(parse_any("transfer"), each) for each in (clauses, dense))]


def assigned_by(part):
    """The fields that its methods assign to, whole or by element, apart from `prepare`."""
    (body,) = ast.parse(textwrap.dedent(inspect.getsource(part))).body
    methods = [m for m in body.body if isinstance(m, ast.FunctionDef) and m.name != "prepare"]
    nodes = (node for method in methods for node in ast.walk(method))
    stores = (node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store))
    targets = (node.value if isinstance(node, ast.Subscript) else node for node in stores)
    return {target.attr for target in targets if isinstance(target, ast.Attribute)}


def test_every_kernel_fits_and_its_parts_write_what_they_declare():
    kernels = every_kernel()
    for cls in kernels:
        check_parts(cls)
    parts = {part for cls in kernels for part in parts_in(cls)}
    foreign = {part: assigned_by(part) - {"fuel", *owned_by(part)} for part in parts}
    assert len(parts) > 50
    assert foreign == {part: set(ALSO_WRITTEN.get(part, ())) for part in parts}
