"""What each member is given, and the walkers that a search runs."""

from typing import NamedTuple

from flocksat.cpu.survey.team import useful_threads
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.search.member import Say
from flocksat.portfolio.search.referee import Referee
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.walkers.lineup import INDICES_A_BACKEND, Entry, fuel_unit
from flocksat.portfolio.walkers.mix import Mix

# One survey can use all of a GPU's threads.
_WHOLE_DEVICE = INDICES_A_BACKEND << 20


class Context(NamedTuple):
    settings: Settings
    referee: Referee
    say: Say


def mix_for(question: Question, settings: Settings, on_gpu: bool = False) -> Mix:
    is_counted = settings.walkers is not None or settings.max_flips is not None
    return question.default_mix(on_gpu, is_counted)


def entries_for(question: Question, settings: Settings, on_gpu: bool = False) -> tuple[Entry, ...]:
    """The user's walkers or the default mix, with the fields that depend on the formula."""
    clauses = question.plain.clauses
    threads = _WHOLE_DEVICE if on_gpu else useful_threads(len(clauses.literals))
    return tuple(
        entry._replace(
            threads=threads if entry.spec.grouping.has_team else 1,
            is_passing=question.seeks_feasibility(entry.spec),
            unit=fuel_unit(clauses),
        )
        for entry in settings.entries or mix_for(question, settings, on_gpu).entries
    )
