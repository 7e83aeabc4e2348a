"""A program for PySAT, with only its import changed and `complete=True` added."""

import itertools

from flocksat import Solver  # was: from pysat.solvers import Solver

N = 6
cells = {cell: var for var, cell in enumerate(itertools.product(range(N), repeat=2), 1)}
with Solver(name="glucose4", use_timer=True, complete=True) as solver:
    solver.append_formula([[cells[row, column] for column in range(N)] for row in range(N)])
    for (a, b), (c, d) in itertools.combinations(cells, 2):
        if a == c or b == d or abs(a - c) == abs(b - d):
            assert solver.add_clause([-cells[a, b], -cells[c, d]], no_return=False)
    print(solver.nof_vars(), "variables")
    print("a queen in a corner:", solver.solve(assumptions=[cells[0, 0]]))
    print("to blame:", solver.get_core(), solver.get_status())
    for board in sorted([var for var in model if var > 0] for model in solver.enum_models()):
        print(board)
    print("any more:", solver.solve(), solver.get_model())
    assert solver.time_accum() >= solver.time() and solver.accum_stats()["propagations"]
