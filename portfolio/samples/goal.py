"""The goal that passes on each walk's model and goes on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.samples.question import SampleQuestion
from flocksat.portfolio.search.goal import Walks
from flocksat.portfolio.search.uses import Done, Runs, RunsGoal
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.mix import Mix, with_a_flock
from flocksat.portfolio.walkers.spec import Spec, parse_spec

PROPAGATING = "walksat:p=0.2,layout=counters,cache=none,start=propagated,restart=luby,form=probed"
_STRONGER = "transfer:start=propagated,form=probed"
_VARIED_FLOCK = "flock:preset=varied"
# With these, a walk is tied to some of the models or to an earlier try.
_UNFAIR = {
    "start": ("zeros", "ones"),
    "restart_from": ("good", "complement"),
    "form": ("eliminated", "xor-eliminated"),
}


class Found(NamedTuple):
    """Told on the link. `packed` has a row of bits for each run's best assignment."""

    done: Done
    packed: NDArray[np.uint8]


class SampleGoal(RunsGoal):
    name, problem_class = "sample", SampleQuestion
    wants_only_models = True

    @classmethod
    def adapted(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The CDCL solver is the sampler's, and races in no search."""
        return super().adapted(options) | {"initial": None}

    def default_mix(self, on_gpu: bool) -> Mix:
        """Tried in this order. Propagation is of no help on a random formula."""
        mix, clauses = super().default_mix(on_gpu=False), self.question.plain.clauses
        fair = [e.spec for e in mix.entries if not (e.spec.grouping.has_team or unfairness(e.spec))]
        specs = fair[:1]
        if clauses.has_rows:  # which no start propagates
            specs = fair
        elif (
            not mix.features.look_random or clauses.shortest <= 2 or self.question.about is not None
        ):
            unit = {"restart_flips": max(clauses.num_vars, 100)}
            specs = [parse_spec(PROPAGATING).updated(unit), parse_spec(_STRONGER), *specs]
        return mix._replace(entries=tuple(map(Entry, specs)))

    def timed_mix(self, on_gpu: bool) -> Mix:
        """A flock goes first on a random formula on which it would lead a race."""
        mix = self.default_mix(on_gpu)
        first = self.question.plain.clauses.derived(with_a_flock, False).entries[0].spec
        if first.grouping.lanes > 1 and mix.features.look_random and self.question.about is None:
            first = parse_spec(_VARIED_FLOCK) if mix.features.longest == 3 else first
            return mix._replace(entries=(Entry(first), *mix.entries))
        return mix

    def take_walks(self, walks: Walks, seconds: float) -> None:
        done = Done(Runs(walks.seeds, walks.flips, walks.costs), seconds)
        self.link.tell(Found(done, np.packbits(walks.values, axis=1)))


def unfairness(spec: Spec) -> SettingsError | None:
    for name, values in _UNFAIR.items():
        if (value := spec.values.get(name)) in values:
            return SettingsError(f"a sample must be able to be any model, so not {name}={value}")
    return None
