"""Where a warp keeps each field of its walker. The CPU's parts know nothing of this."""

import inspect
import itertools
from typing import Any, NamedTuple

from flocksat.cpu.native.kernel import Field, Home, fields, per_class
from flocksat.cpu.restarts import Restarts


class Placement(NamedTuple):
    """Each warp class gives one as `placed`, and a kernel has the union of its parts'.

    in_registers  variables of the hot loop; the others stay in the state block
    narrow        variables and fixed numbers that always fit in 32 bits
    short_arrays  arrays in registers, with their lengths; they are not kept between slices
    stages        groups of arrays; the first `staging` groups are kept in shared memory
    wide          those that another part calls narrow, and are not so with this one
    """

    in_registers: tuple[str, ...] = ()
    narrow: tuple[str, ...] = ()
    short_arrays: dict[str, int] = {}  # noqa: RUF012 (never changed)
    stages: tuple[tuple[str, ...], ...] = ()
    wide: tuple[str, ...] = ()


@per_class
def placement_of(cls: Any) -> Placement:
    """Only the names that this kernel has."""
    parts = [vars(part)["placed"] for part in cls.__mro__ if "placed" in vars(part)]

    def present(groups: Any) -> tuple[str, ...]:
        return tuple(name for name in fields(cls) if any(name in group for group in groups))

    wide = present([part.wide for part in parts])
    lengths = {name: n for part in parts for name, n in part.short_arrays.items()}
    stages = itertools.zip_longest(*(part.stages for part in parts), fillvalue=())
    return Placement(
        present([part.in_registers for part in parts]),
        tuple(name for name in present([part.narrow for part in parts]) if name not in wide),
        {name: lengths[name] for name in present([lengths])},
        tuple(map(present, stages)),
    )


@per_class
def common_fields(cls: Any) -> list[Field]:
    """What all walkers of a launch share: all but the parameters of the rule and of restarts.

    These are passed as arguments, which an instruction can use without a load or a register.
    """
    varying = {
        name
        for part in cls.__mro__
        if part is Restarts or part.__module__.startswith("flocksat.cpu.walks.")
        for name in inspect.get_annotations(part)
    }
    return [
        field
        for field in fields(cls).values()
        if field.name not in placement_of(cls).short_arrays
        and (
            field.home is Home.OWN
            or (field.home is not Home.VARIABLE and field.name not in varying)
        )
    ]
