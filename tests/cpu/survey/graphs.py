"""Build and sweep a survey's graph by hand."""

import numpy as np

from flocksat.cpu.survey.graph import BLOCK, TRUE_ODDS, edges_of, random_graph
from flocksat.cpu.survey.sweep import log_unit
from flocksat.cpu.survey.sweeper import CpuSweeper
from flocksat.cpu.survey.team import Team
from tests.support import as_kernel_clauses


def graph_of(clauses, seed=0):
    return random_graph(edges_of(as_kernel_clauses(clauses)), np.random.PCG64(seed))


def swept(graph, count, rho=1.0, sweeper=None, max_degree=100):
    sweeper = sweeper or CpuSweeper(Team(), 1)
    sweeper.load(graph, rho, log_unit(max_degree))
    sweeper.sweep(count)
    sweeper.unload()
    return graph


def bits_of(graph):
    return graph.odds.tobytes(), graph.messages.tobytes()


def slot_of(graph, literal):
    return abs(literal) - 1 + graph.edges.stride * (literal < 0)


def fix(graph, literal):
    graph.odds[slot_of(graph, literal)], graph.odds[slot_of(graph, -literal)] = TRUE_ODDS, 0


def forced_true(graph, literal):
    return 1 / (1 + float(graph.odds[slot_of(graph, -literal)]))


def clauses_and_warnings(graph):
    """In the graph's order, without the spare places."""
    edges, clauses, warnings = graph.edges, [], []
    for first, last in zip(edges.block_rows, edges.block_rows[1:], strict=False):
        for lane in range(BLOCK):
            span = slice(BLOCK * first + lane, BLOCK * last, BLOCK)
            signs, variables = np.divmod(edges.slots[span], edges.stride)
            if variables[0] < edges.num_vars:
                clauses.append(((variables + 1) * (1 - 2 * signs)).tolist())
                warnings.append((1 - graph.messages[span].astype(float)).tolist())
    return clauses, warnings
