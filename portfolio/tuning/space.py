"""The part of the parameter table that the tuner searches."""

from collections.abc import Collection
from typing import Any

from optuna import distributions

from flocksat.cpu.clauses import Clauses
from flocksat.portfolio.errors import SettingsError
from flocksat.portfolio.walkers.parameter import Parameter, Value
from flocksat.portfolio.walkers.spec import Spec, make_spec

_SMALL_SPACE = 8


class Space:
    """Tunable parameters that matter for `start` on formulas like `sample`, or that a tuned
    choice can make matter."""

    def __init__(self, start: Spec, sample: Clauses, fixed: Collection[str]) -> None:
        for name in fixed:
            start.algorithm.parameter(name)
        self.start, self._sample = start, sample
        values = start.params(sample)
        self.distributions: dict[str, Any] = {}
        for p in start.algorithm.parameters:
            may_apply = p.applies(values) or (p.needs and p.needs[0] in self.distributions)
            if p.tune and p.name not in fixed and may_apply and _has_lengths(sample, p):
                self.distributions[p.name] = _distribution(p, values[p.name])
        if not self.distributions:
            raise SettingsError(f"{start} has no parameter left to tune")

    def point_near(self, spec: Spec) -> dict[str, Value]:
        values = spec.params(self._sample)
        return {name: _clipped(values[name], span) for name, span in self.distributions.items()}

    def known_points(self) -> list[dict[str, Value]]:
        """The table's defaults and, where the space is too large to find them by chance, the
        presets."""
        algorithm = self.start.algorithm
        untuned = {k: v for k, v in self.start.values.items() if k not in self.distributions}
        specs = [Spec(algorithm, untuned)]
        if len(self.distributions) > _SMALL_SPACE:
            specs += [make_spec(algorithm, {"preset": name}) for name in algorithm.presets]
        return [p for p in map(self.point_near, specs) if p != self.point_near(self.start)]

    def spec_at(self, point: dict[str, Value]) -> Spec:
        rounded = {k: float(f"{v:.4g}") if isinstance(v, float) else v for k, v in point.items()}
        return self.start.updated(rounded)


def _has_lengths(clauses: Clauses, parameter: Parameter) -> bool:
    low, high = parameter.lengths or (0, None)
    return low <= clauses.longest and (high is None or clauses.shortest <= high)


def _distribution(parameter: Parameter, start: Any) -> Any:
    """The table's range for tuning, widened to reach a positive starting value."""
    assert parameter.tune
    if parameter.kind is str:
        return distributions.CategoricalDistribution(parameter.tune)
    low, high = min(parameter.tune[0], start or float("inf")), max(parameter.tune[1], start)
    if parameter.kind is int:
        return distributions.IntDistribution(int(low), int(high), log=0 < 20 * low < high)
    return distributions.FloatDistribution(low, high, log=low > 0)


def _clipped(value: Any, span: Any) -> Any:
    return value if isinstance(value, str) else min(max(value, span.low), span.high)
