"""Where the walkers of the host's threads keep their state, and have their sweeps done."""

import abc
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

from flocksat.cpu.survey.team import Team
from flocksat.portfolio import machine
from flocksat.portfolio.errors import MachineTrouble
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.groups.group import WalkerGroup, group_class
from flocksat.portfolio.search.member import CPU, Origin, Say
from flocksat.portfolio.walkers.spec import Spec

if TYPE_CHECKING:
    from flocksat.cpu.survey.sweeper import Sweeper


class Site(abc.ABC):
    """`sure_bytes` can be used without asking what is free. Idle threads wait in the `team`."""

    origin: Origin
    dispensable: bool

    def __init__(self, sure_bytes: int, say: Say) -> None:
        self.team = Team()
        self._spare_bytes, self.say = sure_bytes, say
        self._has_measured = self._has_warned = False

    @abc.abstractmethod
    def free_memory(self) -> int: ...

    @abc.abstractmethod
    def sweeper_maker(self) -> Callable[[], "Sweeper"]: ...

    @abc.abstractmethod
    def close(self) -> None: ...

    def group(self, question: Question, spec: Spec, impatient: bool) -> WalkerGroup:
        group: WalkerGroup = group_class(spec)(question, spec, self, impatient)
        return group

    def reserve(self, size: int, is_only_walker: bool) -> bool:
        """False if memory is short."""
        if size > self._spare_bytes and not self._has_measured:
            self._spare_bytes, self._has_measured = self.free_memory() * 3 // 4, True
        if size <= self._spare_bytes:
            self._spare_bytes -= size
            return True
        if is_only_walker:
            raise MachineTrouble(f"a walker needs {size >> 20} MB, more memory than is free")
        if not self._has_warned:
            self.say("warning", "memory is short, so fewer walkers run")
        self._has_warned = True
        return False

    def release(self, size: int) -> None:
        self._spare_bytes += size


class Cores(Site):
    origin, dispensable = CPU, False

    def __init__(self, threads_a_survey: int, say: Say) -> None:
        super().__init__(machine.TRIFLING_BYTES, say)
        self._threads_a_survey = threads_a_survey

    def free_memory(self) -> int:
        return machine.free_memory()

    def sweeper_maker(self) -> Callable[[], "Sweeper"]:
        from flocksat.cpu.survey.sweeper import CpuSweeper

        return functools.partial(CpuSweeper, self.team, self._threads_a_survey)

    def close(self) -> None:
        pass
