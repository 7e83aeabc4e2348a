"""Turn the search options of the command line and of the Python API into settings."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Union

from flocksat.portfolio.errors import SettingsError, UnknownKeyword, unknown
from flocksat.portfolio.questions.question import Question
from flocksat.portfolio.questions.sat import SatQuestion
from flocksat.portfolio.search.options import OPTIONS
from flocksat.portfolio.search.settings import Settings
from flocksat.portfolio.walkers.lineup import Entry
from flocksat.portfolio.walkers.portfolio_file import read_portfolio
from flocksat.portfolio.walkers.spec import parse_spec
from flocksat.portfolio.walkers.table import ALGORITHMS, MAXSAT_ALGORITHMS
from flocksat.version import __version__

if TYPE_CHECKING:
    from flocksat.portfolio.rules.rule import Rule

# A spec, a rule's class or instance, or several of these.
Walkers = Union[str, "Rule", "type[Rule]", Iterable[Union[str, "Rule", "type[Rule]"]]]


def options_among(arguments: dict[str, Any]) -> dict[str, Any]:
    """Picks the search options out of a function's `locals()`."""
    return {name: value for name, value in arguments.items() if name in OPTIONS}


def require_known_keywords(given: Iterable[str], *others: str) -> None:
    """`others` are those of the caller's own, for the hint."""
    known = [name for name in OPTIONS if name not in ("target", "change_cost")]
    for name in given:
        if name not in known:
            raise UnknownKeyword(str(unknown("keyword", name, (*known, *others))))


def question_for(
    maxsat: bool, paths: Sequence[str] = (), walkers: Iterable[Any] = (), horn: bool = False
) -> type[Question]:
    """Without a flag, the names of the files and of the walkers decide."""
    from flocksat.portfolio.jobs.instances import are_mostly_weighted

    if horn and maxsat:
        raise SettingsError("horn and maxsat exclude each other")
    names = {str(spec).partition(":")[0].strip().lower() for spec in walkers}
    if horn:
        from flocksat.portfolio.questions.horn import HornQuestion

        return HornQuestion
    if (
        maxsat
        or names & (MAXSAT_ALGORITHMS.keys() - ALGORITHMS.keys())
        or are_mostly_weighted(paths)
    ):
        from flocksat.portfolio.questions.optimise import MaxSatQuestion

        return MaxSatQuestion
    return SatQuestion


def spec_texts(walker: Any) -> list[str]:
    """Of the option `walker`: a spec, a rule's class or instance, or a list of these."""
    is_list = isinstance(walker, Iterable) and not isinstance(walker, str)
    specs = list(walker) if is_list else [walker] * (walker is not None)
    if not all(isinstance(spec, str) for spec in specs):
        from flocksat.portfolio.rules.rule import spec_text

        specs = list(map(spec_text, specs))
    if not all(isinstance(spec, str) for spec in specs):
        raise SettingsError(
            "walker must be a spec such as 'probsat:cb=2.3', a rule, or a list of them"
        )
    return specs


def make_settings(question: type[Question] = SatQuestion, **given: Any) -> Settings:
    options = question.adapted(given)
    walker, portfolio = options.pop("walker", None), options.pop("portfolio", None)
    entries = tuple(Entry(parse_spec(spec, question.table)) for spec in spec_texts(walker))
    if portfolio is not None:
        entries += read_portfolio(portfolio, question.name)
    complete = options.get("complete") if question.can_be_completed else False
    options["complete"] = None if complete is None else bool(complete)
    if options.get("target") is not None and not question.optimises:
        raise SettingsError("--target is a cost, so it needs --maxsat")
    if all(options.get(name) is None for name in ("time", "max_flips", "search_time", "use")):
        options["search_time"] = question.race_seconds
    options["devices"] = _device_numbers(options.get("devices"))
    return Settings(question=question, entries=entries, release=__version__, **options)


def _device_numbers(devices: str | Iterable[int] | None) -> tuple[int, ...] | None:
    if devices is None:
        return None
    words = [str(word).strip() for word in devices] if isinstance(devices, Iterable) else []
    if isinstance(devices, str | int):
        words = [word.strip() for word in str(devices).split(",")]
    if not words or not all(word.isdecimal() for word in words):
        raise SettingsError(f"devices must be GPU numbers such as 0,1, not {devices!r}")
    return tuple(dict.fromkeys(map(int, words)))
