"""A user's pick rule as a part of a kernel.

The rule comes as text, so the text is in the kernel's recipe, and so in the cache's key. Each name
that it has on `self` gets a prefix, which keeps it apart from those of the other parts.
"""

import __future__

import functools
import hashlib
import importlib
import json
import linecache
import re
from typing import Any, ClassVar

from numpy import float64, int64

from flocksat.cpu.clauses import Clauses
from flocksat.cpu.layouts.false_list import FalseList
from flocksat.cpu.native.kernel import CHECKED, Fixed, FixedReal, Own, Shared, helper, own
from flocksat.cpu.native.parts import hook
from flocksat.cpu.native.words import choose, times
from flocksat.cpu.params import Params
from flocksat.cpu.walker import Walker

_HINTS: dict[str, Any] = {
    "parameter int": Fixed,
    "parameter float": FixedReal,
    "state int": int,
    "state float": float,
    "array int": Own[int64],
    "array float": Own[float64],
    "table float": Shared[float64],
}


class UserRule(Walker):
    """What `flocksat.rules.Rule` offers. All breaks are measured before the rule is asked, since a
    layout must have been asked for that of the variable that it flips."""

    keeps_ages: ClassVar[bool] = False

    rule_num_vars: Fixed
    rule_flips: int
    rule_num_false: int
    num_candidates: int
    rule__breaks: Own[int64]
    rule__variables: Own[int64]
    weight_totals: Own[float64]
    flipped_at: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.rule_num_vars, longest = clauses.num_vars, clauses.longest
        self.rule__breaks, self.rule__variables = own(longest), own(longest)
        self.weight_totals, self.flipped_at = own(longest), own(clauses.num_vars * self.keeps_ages)
        for name, (kind, value) in params["rule"].values(clauses, params).items():
            setattr(self, CHECKED + name, own(value) if kind == "array" else value)

    def reset_variable(self, var: int) -> None:
        if self.keeps_ages:
            self.flipped_at[var] = self.flips

    def pick(self, size: int) -> int:
        for i in range(size):
            self.rule__breaks[i], self.rule__variables[i] = self.break_of(i), self.candidate(i) >> 1
            self.measure_make(i)
        # Read back from fields, these are 64 bits wide on a warp too.
        self.rule_flips, self.rule_num_false, self.num_candidates = self.flips, self.num_false, size
        chosen = self.rule_pick(self.num_candidates)
        # On a CPU this read reports a choice that is out of range.
        self.rule_breaks(choose(chosen < size, chosen, -1))
        chosen = min(max(chosen, 0), self.num_candidates - 1)
        if self.keeps_ages:
            self.flipped_at[self.rule__variables[chosen]] = self.flips + 1
        return chosen

    @hook
    def measure_make(self, i: int) -> None:
        """For a rule that asks for makes."""

    @hook
    def rule_pick(self, size: int) -> int:
        total = 0.0
        for i in range(size):
            total += self.rule_weight(i)
            self.weight_totals[i] = total
        return self.count_at_most(self.weight_totals, size, times(self.fraction(), total))

    @hook
    def rule_weight(self, i: int) -> float:
        return 1.0

    def rule_breaks(self, i: int) -> int:
        breaks: int = self.rule__breaks[i]
        return breaks

    def rule_variable(self, i: int) -> int:
        var: int = self.rule__variables[i]
        return var

    def rule_age(self, i: int) -> int:
        age: int = self.flips - self.flipped_at[self.rule__variables[i]]
        return age

    def rule_random(self) -> float:
        return self.fraction()

    def rule_below(self, bound: int) -> int:
        return self.below(bound)


class UserRuleWithMakes(UserRule, FalseList):
    rule__makes: Own[int64]

    def prepare(self, clauses: Clauses, params: Params) -> None:
        super().prepare(clauses, params)
        self.rule__makes = own(clauses.longest)

    def measure_make(self, i: int) -> None:
        self.rule__makes[i] = self.make_of(i)

    def rule_makes(self, i: int) -> int:
        makes: int = self.rule__makes[i]
        return makes


@functools.cache
def part_from(text: str) -> type[Walker]:
    """`text` is a `Definition`'s JSON."""
    given = json.loads(text)
    names: dict[str, Any] = {"__name__": __name__, **given["constants"]}
    for name, (module, member) in given["imports"].items():
        found = importlib.import_module(module)
        names[name] = getattr(found, member) if member else found
    names |= {
        name: helper(_function(file, line, source, names))
        for name, (file, line, source) in given["functions"].items()
    }
    members = {
        CHECKED + name: _function(
            file, line, re.sub(r"\bself\s*\.\s*", f"self.{CHECKED}", source), names
        )
        for name, (file, line, source) in given["methods"].items()
    }
    members |= {
        "__annotations__": {CHECKED + name: _HINTS[kind] for name, kind in given["fields"].items()},
        "__module__": __name__,
        "path": f"{__name__}:part_from:{text}",
        "users_name": given["name"],
    }
    return type("Rule", (UserRuleWithMakes if "makes" in given["uses"] else UserRule,), members)


def _function(file: str, line: int, source: str, names: dict[str, Any]) -> Any:
    """At its own line of a stand-in for its file, from which the GPU's compiler reads it again."""
    text = "\n" * (line - 1) + source
    stand_in = f"{file} (rule {hashlib.sha256(text.encode()).hexdigest()[:8]})"
    linecache.cache[stand_in] = len(text), None, text.splitlines(keepends=True), stand_in
    made: dict[str, Any] = {}
    exec(compile(text, stand_in, "exec", __future__.annotations.compiler_flag), names, made)
    (function,) = made.values()
    return function
