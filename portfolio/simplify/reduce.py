"""The forms beyond the plain one. Work is bounded by counted visits, never by a clock, so a
form is the same on every machine and its walks replay."""

from flocksat.portfolio.simplify.eliminate import eliminated
from flocksat.portfolio.simplify.form import Form
from flocksat.portfolio.simplify.probing import without_equivalent_literals, without_failed_literals

# Each pass takes a tenth of a second or so at most, beyond linear time.
_VISITS = 12_000_000
_MOST_PAIRS = 400
_ROUNDS = 3


def probed_form(plain: Form) -> Form:
    """Without equivalent, failed and pure literals, and without subsumed clauses."""
    return _reduced(plain, most_pairs=0)


def eliminated_form(probed: Form) -> Form:
    """Also without the variables that resolution can remove at no cost in clauses."""
    return _reduced(probed, _MOST_PAIRS)


def reduced_form(made: dict[str, Form], name: str) -> Form:
    """`made` has the plain form, and gets those that are made from it."""
    if "probed" not in made:
        made["probed"] = probed_form(made["plain"])
    if name not in made:
        made[name] = eliminated_form(made["probed"])
    return made[name]


def equivalent_form(plain: Form) -> Form:
    """Like the probed form, but with its pure literals, so that every model is kept."""
    return _reduced(plain, most_pairs=-1)


def _reduced(form: Form, most_pairs: int) -> Form:
    for _ in range(_ROUNDS):
        before = form.clauses.num_vars
        if not form.clauses.num_clauses:
            break
        form = without_failed_literals(without_equivalent_literals(form), _VISITS)
        form = eliminated(form, most_pairs, _VISITS).compacted()
        if form.clauses.num_vars > 0.97 * before:
            break
    return form
