"""The ranks of a job, as they have introduced themselves."""

from collections.abc import Callable

from flocksat.portfolio.jobs.messages import Hello
from flocksat.portfolio.search.members.gpu_choice import none_is_used

_NOT_NEEDED = "no run has lasted over a second, or CUDA finds none; `flocksat doctor` tells which"


class Roster:
    """It warns at most once of GPUs that were granted in vain."""

    def __init__(self, ranks: int, warn: Callable[[str], None]) -> None:
        self._ranks, self._hellos, self._say = ranks, list[Hello](), warn
        self._has_warned = self._has_had_runs = self._has_used_gpus = False

    @property
    def is_complete(self) -> bool:
        return len(self._hellos) == self._ranks

    def add(self, hello: Hello) -> None:
        self._hellos.append(hello)
        where = f" on {hello.host}" * (self._ranks > 1)
        if hello.gpu_obstacle:
            self._warn(none_is_used(hello.gpu_obstacle, where))

    def note_run(self, has_used_gpus: bool) -> None:
        self._has_had_runs = True
        self._has_used_gpus |= has_used_gpus

    def warn_of_unused_gpus(self) -> None:
        is_granted = any(hello.is_granted_gpus for hello in self._hellos)
        if is_granted and self._has_had_runs and not self._has_used_gpus:
            self._warn(none_is_used(_NOT_NEEDED))

    def _warn(self, text: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._say(text)

    def summary(self) -> str:
        counts = {
            "rank": self._ranks,
            "host": len({hello.host for hello in self._hellos}),
            "slot": sum(hello.slots for hello in self._hellos),
            "GPU": len({(hello.host, gpu) for hello in self._hellos for gpu in hello.gpus}),
        }
        return ", ".join(f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items())
