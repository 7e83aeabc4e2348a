"""Naive statements of the classic algorithms. Each gives all that its next step can do, as
(chance, the variable flipped or None, the weights afterwards)."""

import collections
import functools
import itertools

from tests import naive

# TNM's second noise.
PERCENT = 20, 50, 65, 72, 78, 86, 90, 95, 98, 100


class History:
    """All that the rules remember, kept by recounting."""

    def __init__(self, clauses, true, params):
        self.clauses, self.params = clauses, params
        self.assign(true)
        self.variables = sorted(map(abs, true))
        self.weights = [1] * len(clauses)
        self.flips, self.raises = 0, 0
        self.last_flip, self.flip_counts = collections.Counter(), collections.Counter()
        self.enabled = set(self.variables)
        self.promising = {v for v in self.variables if self.scores()[v] > 0}
        self.noise, self.adjusted = (
            params["p"] * (params["noise"] == "fixed"),
            (0, len(clauses) + 1),
        )
        self.falsifiers = collections.defaultdict(list)

    def false(self):
        return [c for c, true in enumerate(self.true_literals) if not true]

    def assign(self, true):
        self.true, self.true_literals = true, [true.intersection(c) for c in self.clauses]

    def scores(self, weights=None):
        scores = dict.fromkeys(self.variables, 0)
        for clause, true, weight in zip(
            self.clauses, self.true_literals, weights or self.weights, strict=True
        ):
            for literal in clause if not true else true if len(true) == 1 else ():
                scores[abs(literal)] += -weight if true else weight
        return scores

    def subscore(self, v):
        own = [c for c in self.clauses if v in c or -v in c]
        up = naive.level_count(own, naive.flipped(self.true, v), v, 2)
        return up - naive.level_count(own, self.true, v, 2)

    def best(self, variables, merit):
        """Those of the greatest merit that are the oldest."""
        keys = {v: (merit(v), -self.last_flip[v]) for v in variables}
        return [v for v in keys if keys[v] == max(keys.values())]

    def advance(self, v, weights):
        stages = [self.scores()]
        if weights != self.weights:
            self.raises += 1
            if self.params["weights"] == "additive":
                stages.append(self.scores(self.raised()))
            self.weights = weights
            stages.append(self.scores())
        elif self.params["escape"] == "wait" and v is None:
            self.raises += 1
        self.note_promising(stages)
        if v is not None:
            self.flip(v)

    def note_promising(self, stages):
        for before, after in itertools.pairwise(stages):
            self.promising |= {v for v in self.variables if before[v] <= 0 < after[v]}
            self.promising -= {v for v in self.variables if after[v] <= 0}

    def flip(self, v):
        before, were_false = self.scores(), self.false()
        self.assign(naive.flipped(self.true, v))
        self.flips += 1
        self.last_flip[v] = self.flips
        self.flip_counts[v] += 1
        self.note_promising([before, self.scores()])
        self.promising.discard(v)
        self.enabled |= {abs(x) for c in self.clauses if v in c or -v in c for x in c}
        self.enabled.discard(v)
        for c in set(self.false()) - set(were_false):
            self.falsifiers[c] = [*(self.falsifiers[c] if v in self.falsifiers[c] else []), v]
        if self.params["noise"] != "fixed":
            self.adapt()

    def adapt(self):
        (when, false_then), phi = self.adjusted, self.params["phi"]
        if self.flips - when > self.params["theta"] * len(self.clauses):
            self.noise += (1 - self.noise) * phi
        elif len(self.false()) < false_then:
            self.noise -= self.noise * phi / 2
        else:
            return
        self.adjusted = self.flips, len(self.false())

    def raised(self):
        false = self.false()
        return [w + (c in false) for c, w in enumerate(self.weights)]


def either(chance, first, second):
    return [(chance * p, *rest) for p, *rest in first] + [
        ((1 - chance) * p, *rest) for p, *rest in second
    ]


def evenly(variables, weights):
    return [(1 / len(variables), v, weights) for v in variables]


def any_of(variables, weights):
    """Variables that have never been flipped are equally old, and a rule may take any of them."""
    return [(None if len(variables) > 1 else 1, v, weights) for v in variables]


def in_a_false_clause(at, choose):
    false = at.false()
    clauses = ((c, [abs(x) for x in at.clauses[c]]) for c in false)
    return [(p / len(false), *rest) for c, clause in clauses for p, *rest in choose(c, clause)]


def random_walk(at):
    return in_a_false_clause(at, lambda _, clause: evenly(clause, at.weights))


def novelty_step(at):
    scores = at.scores()

    def novelty(c, clause):
        best, second, *_ = sorted(clause, key=lambda v: (-scores[v], at.last_flip[v]))
        noise = at.noise * (at.last_flip[best] == max(at.last_flip[v] for v in clause) > 0)
        mean = at.flips / len(at.variables)
        if (
            at.params["noise"] == "two"
            and max(at.flip_counts.values(), default=0) > at.params["gamma"] * mean
        ):
            repeats = at.falsifiers[c].count(best)
            noise = PERCENT[min(repeats, 10) - 1] / 100 if repeats else 0
        chosen = [(noise, second, at.weights), (1 - noise, best, at.weights)]
        return either(
            at.params["dp"], [(1, min(clause, key=at.last_flip.__getitem__), at.weights)], chosen
        )

    walk = at.noise * at.params["walk_ratio"]
    return either(walk, random_walk(at), in_a_false_clause(at, novelty))


def novelty(at):
    return either(at.params["wp"], random_walk(at), novelty_step(at))


def g2wsat(at):
    merit = at.scores().get if at.params["greedy"] == "promising" else lambda v: 0
    return any_of(at.best(at.promising, merit), at.weights) or novelty_step(at)


def gnovelty(at):
    if at.promising:
        best = at.best(at.promising, at.scores().get)
        steps = any_of(best, at.weights)
        if len(best) > 1:
            return steps + random_walk(at)
    else:
        raised, smoothed = at.raised(), [max(w - 1, 1) for w in at.raised()]
        weighed = ([(p, v, w) for p, v, _ in novelty_step(at)] for w in (smoothed, raised))
        steps = either(at.params["sp"], *weighed)
    return either(at.params["wp"], random_walk(at), steps)


def paws(at):
    scores = at.scores()
    literals = [abs(x) for c in at.false() for x in at.clauses[c]]
    top = max(map(scores.get, literals))
    flips = evenly([v for v in literals if scores[v] == top], at.weights)
    if top > 0:
        return flips
    is_due = (at.raises + 1) % (at.params["maxinc"] + 1) == 0
    weights = [max(w - is_due, 1) for w in at.raised()]
    return either(at.params["flat"] * (top == 0), flips, [(1, None, weights)])


def saps(at):
    scores, false, params = at.scores(), at.false(), at.params
    if (top := max(scores.values())) > params["gain"]:
        return evenly([v for v in scores if scores[v] == top], at.weights)
    scaled = [w * (params["alpha"] if c in false else 1) for c, w in enumerate(at.weights)]
    added = (1 - params["rho"]) * sum(scaled) / len(scaled)
    smoothed = [w + added for w in scaled]
    divisor = 1000 if max(scaled[c] for c in false) > 1000 else 1
    waits = ([(1, None, [w / divisor for w in weights])] for weights in (smoothed, scaled))
    return either(
        params["anywhere"], evenly(at.variables, at.weights), either(params["ps"], *waits)
    )


def best_in_a_false_clause(at, weights, merit):
    return in_a_false_clause(at, lambda _, clause: [(1, at.best(clause, merit)[0], weights)])


def ccanr(at):
    scores, params = at.scores(), at.params
    enabled = [v for v in at.enabled if scores[v] > 0]
    mean = sum(at.weights) / len(at.weights)
    aspiring = [v for v in at.variables if scores[v] > mean]
    if enabled or aspiring:
        return any_of(at.best(enabled or aspiring, scores.get), at.weights)
    weights = at.raised()
    if sum(weights) // len(weights) > params["threshold"]:
        common = params["q"] * (params["threshold"] + 1)
        weights = [max(int(params["keep"] * w + common + 1e-9), 1) for w in weights]
    return best_in_a_false_clause(at, weights, at.scores(weights).get)


def cscoresat(at):
    scores, false, subscore = at.scores(), at.false(), functools.cache(at.subscore)

    def cscore(v, scores=scores):
        return scores[v] + subscore(v) // at.params["d"]

    if qualified := [v for v in at.enabled if scores[v] >= 0 and cscore(v) > 0]:
        return any_of(at.best(qualified, cscore), at.weights)

    def escape(weights):
        scores = at.scores(weights)
        age = lambda v: at.flips + 1 - at.last_flip[v]  # noqa: E731
        return best_in_a_false_clause(
            at, weights, lambda v: cscore(v, scores) + age(v) // at.params["beta"]
        )

    smoothed = [w - (w > 1 and c not in false) for c, w in enumerate(at.weights)]
    return either(at.params["sp"], escape(smoothed), escape(at.raised()))


RULES = {
    "novelty": novelty,
    "adaptnovelty": novelty,
    "g2wsat": g2wsat,
    "adaptg2wsat": g2wsat,
    "tnm": g2wsat,
    "gnovelty": gnovelty,
    "paws": paws,
    "saps": saps,
    "ccanr": ccanr,
    "cscoresat": cscoresat,
}
