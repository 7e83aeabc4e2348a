"""The walkers that `maxsat` runs when the user names none."""

from flocksat.cpu.weighted import weighted
from flocksat.portfolio.questions.optimise import MaxSatQuestion
from flocksat.portfolio.walkers.mix import Mix, choose_mix, features_of, mix_named

# SAT's walkers join after this many units of fuel, and then have this part of the time.
_FEASIBILITY_DELAY, _FEASIBILITY_SHARE = 10, {False: 0.75, True: 0.25}


def maxsat_mix(question: MaxSatQuestion, on_gpu: bool) -> Mix:
    """Where there are hard clauses, SAT's mix for them runs too, until they are met."""
    clauses = question.plain.clauses
    if not weighted(clauses).num_hard:
        return mix_named(
            "weighted" if weighted(clauses).is_weighted else "unweighted", clauses, on_gpu
        )
    mix = mix_named("partial", clauses, on_gpu)
    seekers = choose_mix(question.hard.plain.clauses, on_gpu).entries
    # A GPU gives each group its part for good.
    seekers = tuple(e for e in seekers if not (on_gpu and e.spec.grouping.has_team))
    part = _FEASIBILITY_SHARE[on_gpu]
    factor = part / (1 - part) * sum(e.share for e in mix.entries) / sum(e.share for e in seekers)
    delay = _FEASIBILITY_DELAY * clauses.derived(features_of).fuel_unit
    later = (
        e._replace(share=e.share * factor, delay=e.delay + delay, is_passing=True) for e in seekers
    )
    return mix._replace(entries=(*mix.entries, *later))
