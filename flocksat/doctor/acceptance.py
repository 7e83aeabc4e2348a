"""`flocksat doctor --full`: its steps, and how they share the time."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from flocksat.doctor import catalogue, comparisons, gpu_checks, launches, preparation, subprocesses
from flocksat.doctor.findings import Finding, Findings, row
from flocksat.doctor.host import host_rows
from flocksat.doctor.worker import Worker
from flocksat.doctor.workloads import FOR_A_CARD, FOR_A_SLOW_DEVICE, SLOWEST_CARD, Trial
from flocksat.output.console import Reports, on_terminal
from flocksat.output.live import Line, LiveLines, clock, plain

USUAL_SECONDS = 600
# The rest of the time that is left is for starting processes and loading kernels.
_PART_FOR_MEASURING = 0.7
# A step has hung if it takes this much longer than twice its time.
_GRACE_SECONDS = 90


class Step(NamedTuple):
    """It measures for `seconds` in a run of the usual length. One that `is_alone` gets a process
    that has not used CUDA, and one that `may_take_long` has no limit but the run's."""

    topic: str
    work: Callable[..., Iterator[Finding | str]]
    arguments: tuple[Any, ...] = ()
    seconds: float = 0.5
    is_alone: bool = False
    may_take_long: bool = False


def _checked(trial: Trial, label: str) -> Iterator[Finding]:
    yield Finding("ok", gpu_checks.retraces()[label](trial.device))


def _rate(trial: Trial, case: catalogue.KernelBenchmark) -> Iterator[Finding]:
    walkers, rate = gpu_checks.measure(trial.device, case, trial.seconds)
    figures = {"kernel": str(case), "walkers": walkers, "flips_a_second": rate}
    yield Finding("measured", gpu_checks.rate_line(case, walkers, rate), figures)


def checks() -> list[Step]:
    """Every GPU takes these."""
    return [
        Step("compiling", preparation.compile_all, seconds=40, may_take_long=True),
        *(Step("retracing", _checked, (label,)) for label in gpu_checks.retraces()),
        *(Step("long walks", launches.long_walks, (text,), 15) for text in launches.LONG_WALKERS),
    ]


def measurements() -> list[Step]:
    """The first GPU takes these, the most telling first."""
    return [
        *(Step("rates", _rate, (case,), 1) for case in catalogue.KERNEL_BENCHMARKS),
        Step("study", comparisons.study, seconds=30),
        *(Step("race", comparisons.race, (which,), 30) for which in range(len(FOR_A_CARD.races))),
        Step("flock", comparisons.flock, seconds=6),
        Step("largest", comparisons.largest, seconds=60),
        Step("samples", comparisons.samples, seconds=10),
        Step("MaxSAT", comparisons.maxsat, seconds=10),
        Step("survey", comparisons.survey, seconds=60),
        Step("transfer", comparisons.transfer, seconds=4),
        Step("auto", comparisons.auto, seconds=6),
        Step("sharing", launches.sharing, seconds=10),
        *(Step("registers", launches.register_limits, (s,), 4) for s in launches.REGISTER_LIMITS),
        Step("slices", launches.slices, seconds=6),
        Step("interrupt", subprocesses.interrupt, seconds=5, is_alone=True),
        *(
            Step("sanitizer", subprocesses.sanitize, (tool,), 15, is_alone=True)
            for tool in subprocesses.SANITIZERS
        ),
    ]


class Acceptance:
    def __init__(
        self, findings: Findings, seconds: float, folder: Path, is_stopped: Callable[[], bool]
    ) -> None:
        self._findings, self._seconds, self._folder = findings, seconds, folder
        self._is_stopped, self._began = is_stopped, time.monotonic()
        self._sizes, self._undone = FOR_A_CARD, 0
        self._worker, self._live, self._reports = Worker(), LiveLines(), Reports()
        self._heading: tuple[str, int | None] | None = None

    @property
    def _spent(self) -> float:
        return time.monotonic() - self._began

    def run(self) -> bool:
        """Whether every step was done, and none failed."""
        with contextlib.closing(self._worker), contextlib.closing(self._live):
            for topic, text in host_rows():
                self._findings.add(topic, None, self._spent, Finding("measured", text))
                self._live.print(row(topic, text))
            self._do(Step("cpu check", preparation.cpu), None)
            found = self._do(Step("devices", preparation.devices), None)
            if gpus := [each.figures["usable"] for each in found if each.status == "ok"]:
                self._try(gpus)
        self._findings.save(is_finished=not self._undone)
        figures = (record["figures"] for record in self._findings.records)
        failed = self._findings.count("failed")
        verdict = f"{self._findings.count('ok')} checks passed and {failed} failed"
        cause = "it was interrupted" if self._is_stopped() else "the time ran out"
        undone = f"; {cause} with {self._undone} steps not done" if self._undone else ""
        for line in "", f"{verdict}, in {clock(self._spent)}{undone}", *comparisons.table(figures):
            self._live.print(line)
        return not failed and not self._undone

    def _try(self, gpus: Sequence[int]) -> None:
        self._do(Step("tools", preparation.tools), None)
        for gpu in gpus:
            for solved in self._do(Step("first solve", preparation.first_solve), gpu):
                if solved.figures.get("flips_a_second", SLOWEST_CARD) < SLOWEST_CARD:
                    self._sizes = FOR_A_SLOW_DEVICE
        steps = [(step, gpu) for gpu in gpus for step in checks()]
        steps += [(step, gpus[0]) for step in measurements()]
        for place, (step, gpu) in enumerate(steps):
            wanted = sum(later.seconds for later, _ in steps[place:])
            affordable = _PART_FOR_MEASURING * (self._seconds - self._spent) / wanted
            self._do(step, gpu, min(affordable, self._seconds / USUAL_SECONDS + 0.5))

    def _do(self, step: Step, gpu: int | None, scale: float = 1.0) -> list[Finding]:
        found: list[Finding] = []
        for finding in self._findings_of(step, gpu, step.seconds * scale):
            found.append(finding)
            self._findings.add(step.topic, gpu, self._spent, finding)
            if self._heading != (step.topic, gpu) and gpu is not None:
                self._live.print(f"gpu {gpu}: {step.topic}")
            self._live.print(row(step.topic if gpu is None else "", finding.line()))
            self._heading = step.topic, gpu
        if any(finding.status == "failed" for finding in found):
            self._worker.close()
        return found

    def _findings_of(self, step: Step, gpu: int | None, seconds: float) -> Iterator[Finding]:
        name = " ".join(map(str, (step.topic, *step.arguments)))
        left, note = self._seconds - self._spent, ""
        limit = left if step.may_take_long else min(left, 2 * seconds + _GRACE_SECONDS)
        if left <= 0 or self._is_stopped():
            self._undone += 1
            return
        if step.is_alone:
            self._worker.close()
        trial = Trial(gpu or 0, seconds, self._sizes, self._folder)
        work = functools.partial(step.work, trial, *step.arguments)
        try:
            for item in self._worker.do(work, time.monotonic() + limit):
                if self._is_stopped():
                    self._undone += 1
                    return
                if isinstance(item, str):
                    self._show(name, note := item or note)
                else:
                    is_nameless = item.status == "failed" and step.arguments and not item.figures
                    yield item._replace(text=f"{name}: {item.text}") if is_nameless else item
        except TimeoutError:
            if limit < left:
                yield Finding("failed", f"{name} did not end within {limit:.0f} s")
            else:
                self._undone += 1

    def _show(self, name: str, note: str) -> None:
        text = f"{clock(self._spent)} of {clock(self._seconds)}: {name}" + f", {note}" * bool(note)

        def lines(width: int) -> list[Line]:
            return [self._live.bar(self._spent / self._seconds, width), plain(text)]

        if on_terminal():
            self._live.show(lines)
        elif self._reports.is_due(self._spent):
            self._live.print(row("", f"...     {text}"))
