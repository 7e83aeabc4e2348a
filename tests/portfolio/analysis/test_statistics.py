import itertools
import random
import statistics

import pytest

from flocksat.portfolio.analysis.statistics import Sample, best_of, median, par, solved_by, speed_up


def runs(*times, limit=10):
    """A negative time is a run that was stopped then."""
    return [Sample(abs(seconds), seconds > 0, limit) for seconds in times]


def test_par():
    samples = runs(1, 3, -10, -10.2)
    assert (par(samples, 2), par(samples, 10)) == (11, 51)


def test_kaplan_meier_on_the_textbook_leukaemia_data():
    # The treated group of Freireich et al. 1963, and its published survival curve.
    samples = runs(
        6, 6, 6, -6, 7, -9, 10, -10, -11, 13, 16, -17, -19, -20, 22, 23, -25, -32, -32, -34, -35
    )
    survival = {seconds: round(1 - chance, 3) for seconds, chance in solved_by(samples)}
    assert survival == {6: 0.857, 7: 0.807, 10: 0.753, 13: 0.69, 16: 0.627, 22: 0.538, 23: 0.448}
    assert median(samples) == 23


def test_the_median_never_takes_a_time_out_for_a_solution():
    assert median(runs(1, 2, -10)) == 2
    assert median(runs(1, -10, -10)) is None
    assert median(runs(1, -10)) is None
    for count in range(1, 12):
        times = random.Random(count).sample(range(1, 99), count)
        assert median(runs(*times)) == statistics.median(times)


def test_the_virtual_best_prefers_any_solution():
    assert best_of(runs(-1, 7, 5)).seconds == 5
    assert not best_of(runs(-1, -10)).solved


def test_speed_up_equals_the_mean_over_all_subsets():
    times = random.Random(0).sample(range(1, 99), 13)
    for walkers in 1, 2, 3:
        first = statistics.mean(map(min, itertools.combinations(times, walkers)))
        assert speed_up(runs(*times), walkers) == (
            pytest.approx(statistics.mean(times) / first),
            False,
        )


def test_speed_up_goes_only_as_far_as_the_samples():
    assert speed_up(runs(*range(1, 8)), 2) is None
    assert speed_up(runs(*range(1, 8), -10), 2).is_lower_bound
    assert speed_up(runs(*range(1, 7), -10, -10), 2) is None
