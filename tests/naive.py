"""Slow, obvious oracles. Clauses are lists of signed literals; an assignment is the set of
true literals."""

import itertools
import math
import re


def true_count(clause, true):
    return sum(literal in true for literal in clause)


def false_clauses(clauses, true):
    return [index for index, clause in enumerate(clauses) if not true_count(clause, true)]


def flipped(true, variable):
    return true ^ {variable, -variable}


def level_count(clauses, true, variable, level):
    """break_l: the clauses that a flip takes from `level` true literals to one fewer."""
    after = flipped(true, variable)
    return sum((true_count(c, true), true_count(c, after)) == (level, level - 1) for c in clauses)


def break_count(clauses, true, variable):
    return level_count(clauses, true, variable, 1)


def make_count(clauses, true, variable):
    return break_count(clauses, flipped(true, variable), variable)


def score(clauses, true, variable, weights=None):
    weights = [1] * len(clauses) if weights is None else weights
    before, after = false_clauses(clauses, true), false_clauses(clauses, flipped(true, variable))
    return sum(int(weights[c]) for c in before) - sum(int(weights[c]) for c in after)


def assignments(num_vars):
    return map(set, itertools.product(*[(-v, v) for v in range(1, num_vars + 1)]))


def is_satisfiable(clauses, num_vars):
    return any(not false_clauses(clauses, true) for true in assignments(num_vars))


def is_model(clauses, model, num_vars):
    covers = sorted(map(abs, model)) == list(range(1, num_vars + 1))
    return covers and not false_clauses(clauses, set(model))


def read_formula(data):
    """(variables, clauses) of ASCII DIMACS bytes, or None if they must be refused."""
    header, clauses, clause, lines_with_numbers, seen_number = None, [], [], 0, False
    lines, clauses_after_trailer = iter(re.split(rb"\r\n|\r|\n", data)), False
    for line in lines:
        words = line.split()
        if words and words[0].startswith(b"%"):
            clauses_after_trailer = any(re.match(rb"[-+0\s]*[1-9]", later) for later in lines)
            break
        code = re.split(rb"[cC]", line)[0].split()
        if words and words[0][:1] in b"pP":
            pattern = rb"p (?:cnf\+?|xnf|knf) \+?(\d+) \+?(\d+)( ?c.*)?"
            match = re.fullmatch(pattern, b" ".join(words).lower())
            if not match or header or seen_number:
                return None
            header = int(match[1]), int(match[2])
            if header[0] > 250_000_000 or header[1] > 1_000_000_000:
                return None
            continue
        for word in code:
            if not re.fullmatch(rb"\+?\d+|-0*[1-9]\d*", word) or abs(int(word)) > 250_000_000:
                return None
            seen_number = True
            if int(word):
                clause.append(int(word))
            else:
                clauses.append(clause)
                clause = []
        lines_with_numbers += bool(code) and int(code[0]) != 0
    declared = header[1] if header else None
    found = len(clauses) + bool(clause)
    if (clause and found != declared) or not (header or seen_number):
        return None
    if found != declared and 1 < lines_with_numbers == declared >= 2 * found:
        return None
    if (header and found > declared and [] in clauses) or (
        clauses_after_trailer and found != declared
    ):
        return None
    clauses += [clause] * bool(clause)
    return max([header[0] if header else 0, *(abs(x) for c in clauses for x in c)]), clauses


def survey_sweep(clauses, warnings, rho):
    """`warnings[c][i]` goes from clause c to its literal i. All are updated from the old ones."""

    def forced_false(c, literal):
        same, opposite = (unwarned(clauses, warnings, x, but=c) for x in (literal, -literal))
        return same * (1 - rho * opposite) / (same + opposite - rho * same * opposite)

    return [
        [math.prod(forced_false(c, x) for x in clause if x != literal) for literal in clause]
        for c, clause in enumerate(clauses)
    ]


def unwarned(clauses, warnings, literal, but=None):
    """The chance that none of the literal's clauses needs it."""
    return math.prod(
        1 - warnings[c][clause.index(literal)]
        for c, clause in enumerate(clauses)
        if literal in clause and c != but
    )


def forced_true(clauses, warnings, literal, rho):
    may_be_false, may_be_true = (unwarned(clauses, warnings, x) for x in (literal, -literal))
    total = may_be_true + may_be_false - rho * may_be_true * may_be_false
    return may_be_true * (1 - rho * may_be_false) / total


def marginals(clauses, num_vars):
    """For each variable, the part of the models in which it is true."""
    models = [true for true in assignments(num_vars) if not false_clauses(clauses, true)]
    return [sum(v in model for model in models) / len(models) for v in range(1, num_vars + 1)]
