"""The walker `flock` as a search sees it: one kernel, whose state holds a row of walkers."""

from typing import TYPE_CHECKING

from flocksat.cpu.feed import Logged, Seeds
from flocksat.cpu.flock.host import LaneRun, best_seed
from flocksat.cpu.native.blueprint import State
from flocksat.cpu.native.lane_bits import ROW_LANES
from flocksat.cpu.native.loader import Runner
from flocksat.cpu.walking import WalkerState, Walking
from flocksat.portfolio.questions.question import Prepared, Question
from flocksat.portfolio.search.groups.group import Feed, Host, Position, SeedWalks, Walk
from flocksat.portfolio.search.groups.single import SingleKernel
from flocksat.portfolio.simplify.form import TruthValues
from flocksat.portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from flocksat.gpu.launch_group import LaunchGroup


class FlockPosition(WalkerState):
    """That of the walker with the best assignment."""

    def __init__(self, prepared: Prepared, state: State) -> None:
        WalkerState.__init__(self, state)
        self.spec, self.form = prepared.spec, prepared.form

    @property
    def seed(self) -> int:
        return best_seed(self._state)

    @property
    def flips(self) -> int:
        return int(self._state["best_flips"])

    def values(self) -> TruthValues:
        return self.best_values()


class FlockWalk(FlockPosition, Walking):
    wants_help = False

    def __init__(
        self, prepared: Prepared, runner: Runner, seed: int, lanes: int, flip_limit: int
    ) -> None:
        Walking.__init__(self, runner, seed, flip_limit)
        FlockPosition.__init__(self, prepared, self._state)
        self._state["num_seeds"] = lanes

    @property
    def all_flips(self) -> int:
        return int(self._state["flips"])


class _FlockWalks:
    most_seeds = ROW_LANES

    def __init__(self, prepared: Prepared, flip_limit: int, is_stream: bool) -> None:
        self._prepared, self._flip_limit, self._is_stream = prepared, flip_limit, is_stream
        self._runner, self._state = Runner(prepared.blueprint), prepared.blueprint.new_state()
        self._run: LaneRun | None = None
        self._flips_logged = 0

    @property
    def is_walking(self) -> bool:
        return bool(self._run and self._run.left)

    @property
    def flips_in_hand(self) -> int:
        return int(self._state["flips"]) - self._flips_logged if self.is_walking else 0

    def run(self, seeds: Seeds, fuel: int) -> tuple[int, Logged]:
        state, taken = self._state, 0
        if not (self._run and self._run.left):
            self._run = LaneRun(state.blueprint, seeds, self._flip_limit, self._is_stream)
            state.block[: self._run.variables.nbytes] = self._run.variables.view("u1")
            taken, self._flips_logged = self._run.count, 0
        state["fuel"] = fuel
        self._runner.run(state)
        logged = self._run.new_walks(state["logged"], lambda at, size: state.block[at : at + size])
        self._flips_logged += int(logged.flips.sum())
        return taken, logged

    def position(self) -> Position:
        return FlockPosition(self._prepared, self._state)


class FlockGroup(SingleKernel):
    def __init__(self, question: Question, spec: Spec, host: Host | None, impatient: bool) -> None:
        super().__init__(question, spec, host, impatient)
        self._question, self._spec = question, spec

    def new_walk(self, seed: int, lanes: int, flip_limit: int) -> Walk:
        return FlockWalk(self._prepared, self._runner, seed, lanes, flip_limit)

    def seed_walks(self, flip_limit: int, only_models: bool) -> SeedWalks:
        with_a_log = self._question.prepare(self._spec, fed=True)
        return _FlockWalks(with_a_log, flip_limit, is_stream=only_models)

    @staticmethod
    def position(prepared: Prepared, seed: int, state: State) -> Position:
        return FlockPosition(prepared, state)

    @staticmethod
    def feed(group: "LaunchGroup", flip_limit: int, only_models: bool) -> Feed:
        from flocksat.gpu.flock_feed import FlockFeed

        return FlockFeed(group, flip_limit, is_stream=only_models)
