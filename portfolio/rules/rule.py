"""The class that a user's rule inherits, and the loading of a file of rules."""

import inspect
import linecache
import os
import re
import sys
import types
from typing import Any, ClassVar

from flocksat.portfolio.errors import InputError, SettingsError
from flocksat.portfolio.formats.side_files import RULE, read_whole
from flocksat.portfolio.rules.algorithm import register
from flocksat.portfolio.rules.definition import Definition
from flocksat.portfolio.rules.trial import draw_by_weight, explained
from flocksat.portfolio.walkers.spec import make_spec
from flocksat.portfolio.walkers.table import ALGORITHMS

_REPLACEABLE = "pick", "weight", "name"


class Rule:
    """A way to choose which variable of a false clause is flipped. The clause's variables are the
    *candidates*, numbered from 0. Define `weight` or `pick`, which FlockSAT compiles.

    Defining the class makes a walker, whose `name` is the class's in lower case unless you set it.
    As `walker=`, give the class, a spec such as `"aged:cb=2"`, or an instance such as `Aged(cb=2)`.

    Attributes:
        flips: The flips of the walk so far.
        num_false: The clauses that are false now.
        num_vars: The variables of the formula, after simplification.
    """

    name: ClassVar[str]
    flips: int
    num_false: int
    num_vars: int

    def __init_subclass__(cls) -> None:
        own = (each for each in reversed(cls.__mro__) if each not in (Rule, object))
        members = {
            key: value for each in own for key, value in vars(each).items() if key[:2] != "__"
        }
        name = cls.name = vars(cls).get("name", cls.__name__.lower())
        if not (isinstance(name, str) and re.fullmatch(r"[a-z_][a-z\d_]*", name)):
            raise SettingsError(f"a rule's name has lower-case letters, digits and _, not {name!r}")
        for key in members:
            if key not in _REPLACEABLE and (hasattr(Rule, key) or key in Rule.__annotations__):
                raise SettingsError(f"every rule has {key}; give {cls.__name__}'s another name")
        # A class that has neither is only a base for rules.
        if members.keys() & {"pick", "weight"}:
            definition = cls._definition = Definition(cls, name, members)  # type: ignore[attr-defined]
            register(
                definition,
                (inspect.cleandoc(cls.__doc__ or "") or "your rule").split("\n")[0].rstrip("."),
            )

    def __init__(self, **parameters: Any) -> None:
        self._parameters = parameters

    def weight(self, i: int) -> float:
        """How likely candidate i is to be flipped, beside the others. A number from 0 up."""
        raise NotImplementedError

    def pick(self, size: int) -> int:
        """Gives one of the `size` candidates. Unless it is replaced, it draws one by `weight`."""
        return draw_by_weight(self, size)

    def breaks(self, i: int) -> int:
        """How many clauses a flip of candidate i would make false."""
        raise NotImplementedError

    def makes(self, i: int) -> int:
        """How many it would make true. A rule that asks for this flips more slowly."""
        raise NotImplementedError

    def age(self, i: int) -> int:
        """The flips since candidate i was last flipped, or since the last restart."""
        raise NotImplementedError

    def variable(self, i: int) -> int:
        """The number of candidate i's variable, from 0 to `num_vars` - 1."""
        raise NotImplementedError

    def random(self) -> float:
        """A random number from 0 up to 1, from the walker's seed."""
        raise NotImplementedError

    def below(self, bound: int) -> int:
        """A random whole number from 0 to `bound` - 1."""
        raise NotImplementedError


def spec_text(walker: Any) -> Any:
    """For a rule's class or instance. Anything else is given back."""
    cls = walker if isinstance(walker, type) else type(walker)
    if not issubclass(cls, Rule):
        return walker
    if (definition := getattr(cls, "_definition", None)) is None:
        raise SettingsError(f"{cls.__name__} defines neither weight nor pick")
    if ALGORITHMS[cls.name].settled["rule"] is not definition:  # another has taken its name since
        register(definition, ALGORITHMS[cls.name].help)
    return str(make_spec(ALGORITHMS[cls.name], getattr(walker, "_parameters", {})))


def load(path: str | os.PathLike[str]) -> list[str]:
    """Run a Python file, and give the names of the rules that it has defined."""
    name, before = os.fspath(path), dict(ALGORITHMS)
    text = re.sub(r"\r\n?", "\n", read_whole(path, RULE).decode(errors="replace"))
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    module = types.ModuleType(f"flocksat_rule_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = name, module
    try:
        exec(compile(text, name, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(error.msg, error.filename or name, error.lineno) from None
    except Exception as error:
        raise InputError(explained(error, {name})) from None
    if not (names := [key for key, each in ALGORITHMS.items() if each is not before.get(key)]):
        raise InputError("it defines no subclass of flocksat.rules.Rule with weight or pick", name)
    return names
