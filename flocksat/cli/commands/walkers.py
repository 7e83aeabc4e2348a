"""`flocksat walkers`."""

import contextlib
import textwrap
from collections.abc import Iterator, Sequence

import click

from flocksat.cli.commands.shared import rule_option
from flocksat.portfolio.errors import InputError, unknown
from flocksat.portfolio.text import write_lines
from flocksat.portfolio.walkers.common import COMMON
from flocksat.portfolio.walkers.parameter import Algorithm, Parameter
from flocksat.portfolio.walkers.table import TABLES

_FOUR_DEFAULTS = "Four defaults are for: weighted / unweighted / the same two without hard clauses."
_EVERY_WALKER = Algorithm("every walker", "", "parameters that all of the above take", COMMON)


@click.command("walkers")
@click.argument("names", nargs=-1)
@click.option("--markdown", is_flag=True, help="Print the tables of docs/parameters.md.")
@click.option("--horn", is_flag=True, help="Those of `flocksat horn` instead.")
@click.option("--maxsat", is_flag=True, help="Those of `flocksat maxsat` instead.")
@click.option("--mix", metavar="FILE", help="Print this formula's default mix as a portfolio file.")
@rule_option
def command(
    names: Sequence[str], horn: bool, maxsat: bool, markdown: bool, mix: str | None
) -> None:
    """List the algorithms, or only NAMES, with their parameters."""
    if mix is not None:
        write_lines(_mix_text(mix, maxsat, horn).splitlines())
        return
    maxsat |= any(name in TABLES["maxsat"].keys() - TABLES["sat"].keys() for name in names)
    table = TABLES["horn" if horn else "maxsat" if maxsat else "sat"]
    if maxsat and not horn and not markdown:
        write_lines([_FOUR_DEFAULTS, ""])
    for name in names:
        if name not in table:
            raise unknown("walker", name, table)
    for algorithm in [table[name] for name in names or table] + [_EVERY_WALKER] * (
        table is TABLES["sat"]
    ):
        shows_all = algorithm is _EVERY_WALKER or algorithm.table == "maxsat"
        own = [p for p in algorithm.parameters if p not in COMMON or shows_all]
        text = "\n".join((_as_markdown if markdown else _as_text)(algorithm, own))
        write_lines([*text.split("\n"), ""])


def _mix_text(file: str, maxsat: bool, horn: bool) -> str:
    from flocksat.api.options import make_settings, question_for
    from flocksat.portfolio.search.search import load
    from flocksat.portfolio.simplify.form import Decided
    from flocksat.portfolio.walkers.portfolio_file import portfolio_text

    settings = make_settings(question_for(maxsat, [file], horn=horn))
    question = settings.question(load(file, settings))
    with contextlib.suppress(Decided):
        if question.direct_answer() is None:
            entries = settings.entries or question.default_mix(on_gpu=False).entries
            return portfolio_text(entries, {}, question.name)
    raise InputError("simplification alone decides it, so it has no mix", file)


def _meaning(parameter: Parameter) -> str:
    if not parameter.needs:
        return parameter.help
    name, values = parameter.needs
    return f"{parameter.help} (with {name}={' or '.join(map(str, values))})"


def _as_text(algorithm: Algorithm, parameters: list[Parameter]) -> Iterator[str]:
    yield f"{algorithm.name}: {algorithm.help}"
    rows = [(p.name, f"{_meaning(p)} [{p.range_text()}; default {p.default}]") for p in parameters]
    if algorithm.presets:
        rows.append(("preset", f"a named set of values [{'|'.join(algorithm.presets)}]"))
    for name, text in rows:
        yield textwrap.fill(text, 100, initial_indent=f"  {name:<18}", subsequent_indent=" " * 20)


def _as_markdown(algorithm: Algorithm, parameters: list[Parameter]) -> Iterator[str]:
    yield f"## {algorithm.name}\n\n{algorithm.help[0].upper()}{algorithm.help[1:]}.\n"
    if algorithm.presets:
        yield f"Presets: {', '.join(f'`{name}`' for name in algorithm.presets)}.\n"
    yield "| Parameter | Default | Range | Meaning |\n|---|---|---|---|"
    for p in parameters:
        yield f"| `{p.name}` | {p.default} | {p.range_text().replace('|', ', ')} | {_meaning(p)} |"
