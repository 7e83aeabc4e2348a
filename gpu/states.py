"""Compare a walker's whole state on a device with that of its twin on the CPU."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.kernel import Home, fields

# Fuel is counted by each backend in its own way. The rest holds leftovers of the last step.
_SCRATCH = {"fuel", "masks", "candidates", "packed_levels", "changed", "changed_blocks"}
_SCRATCH |= {"made", "broken", "gained", "lost", "running_total", "costs", "tied"}
# Past its end a list holds whatever was last written there. Each has a count, of so many elements.
_LISTS = {
    "listed": ("num_listed", 3),
    "false_clauses": ("num_false", 1),
    "promising": ("num_promising", 1),
    "heavy": ("num_heavy", 1),
}


def _contents(state: State, name: str) -> NDArray[Any]:
    kernel: Any = state.blueprint.kernel
    if name == "true_count" and "nibbles" in state.blueprint.spans:
        pairs = state.array("nibbles").view(np.uint8)
        return np.column_stack([pairs & 15, pairs >> 4]).ravel()[: kernel.num_clauses]
    if name == "false_clauses" and "false_hard" in state.variables():
        hard, soft = np.split(state.array(name), [kernel.num_hard])
        return np.concatenate([hard[: state["false_hard"]], soft[: state["false_soft"]]])
    if name in _LISTS:
        count, size = _LISTS[name]
        return state.array(name)[: state[count] * size]
    return state.array(name)


def differing_fields(got: State, expected: State) -> list[str]:
    """Among those that both kernels have."""

    def differs(name: str, home: Home) -> bool:
        if home is Home.OWN:
            return _contents(got, name).tobytes() != _contents(expected, name).tobytes()
        return home is Home.VARIABLE and got[name] != expected[name]

    compared = fields(expected.blueprint.cls).keys() - _SCRATCH
    own = fields(got.blueprint.cls).values()
    return [each.name for each in own if each.name in compared and differs(each.name, each.home)]
