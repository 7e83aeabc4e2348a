#!/usr/bin/env python3
"""Print the parts of a walker's kernel: what each owns, writes and supplies.

python -m scripts.parts SPEC [--gpu]
"""

import inspect
import sys
from collections.abc import Iterable

from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.native.parts import ALSO_WRITTEN, declared_by, owned_by, parts_in
from flocksat.doctor.catalogue import parse_any
from flocksat.gpu.retrace import probe_formula
from flocksat.portfolio.questions.question import kernel_class


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def table(cls: type[Kernel]) -> str:
    rows = ["| Part | Builds on | Owns | Also writes | Offers hooks | Replaces |", "|---" * 6 + "|"]
    for part in parts_in(cls):
        bases = [base for base in part.__bases__ if base is not Kernel]
        inherited = {name for base in parts_in(part)[:-1] for name in declared_by(base)}
        methods = {name: m for name, m in vars(part).items() if inspect.isfunction(m)}
        cells = (
            part.__name__,
            ", ".join(base.__name__ for base in bases),
            _listed(owned_by(part)),
            _listed(ALSO_WRITTEN.get(part, ())),
            _listed(name for name, method in methods.items() if "is_required" in vars(method)),
            _listed(name for name in methods if name in inherited - {"prepare"}),
        )
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    print(table(kernel_class(parse_any(sys.argv[1]), probe_formula(3, 3), "--gpu" in sys.argv)))
