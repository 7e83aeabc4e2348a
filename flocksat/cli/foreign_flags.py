"""Other solvers' flags: those that we can honour become ours, and the rest get a pointer."""

from collections.abc import Iterator, Sequence

import click

# By name, without dashes. These take a value, after `=` or as the next word.
_SYNONYMS = {
    **dict.fromkeys(["t", "timeout", "cpu-lim", "time-limit", "maxtime", "gtimeout"], "--time"),
    **dict.fromkeys(["m", "maxflips", "cutoff"], "--max-flips"),
    **dict.fromkeys(["s", "rnd-seed", "random"], "--seed"),
}
_QUIET, _NO_MODEL, _VERBOSE = ("--quiet",), ("--no-model",), ("--verbose",)
# Whole flags, without dashes. An empty meaning is what FlockSAT does anyway.
_MEANINGS: dict[str, Sequence[str]] = {
    **dict.fromkeys(["sat", "f", "force", "a", "printSolution", "model", "witness"], ()),
    **dict.fromkeys(["verb=1", "verbose=0", "quiet=0", "quiet=false", "witness=true"], ()),
    **dict.fromkeys(["verb=0", "quiet=1", "quiet=true"], _QUIET),
    **dict.fromkeys(["verb=2", "verbose=1", "verbose=2", "verbose=3"], _VERBOSE),
    **dict.fromkeys(["no-witness", "witness=0", "witness=false"], _NO_MODEL),
}
_POINTERS = {
    **dict.fromkeys(["cb", "eps", "fct", "caching"], "use --walker probsat:cb=2.3,eps=1"),
    **dict.fromkeys(["alg", "noise"], "use --walker; `flocksat walkers` lists the choices"),
    **dict.fromkeys(["runs", "tries"], "use --walkers N, or `flocksat batch --runs N`"),
    **dict.fromkeys(["conflicts", "decisions", "c", "d"], "the budgets are --time and --max-flips"),
    **dict.fromkeys(["i", "inst"], "name the formula without an option"),
    **dict.fromkeys(
        ["proof", "drat", "lrat", "frat", "binary", "no-binary", "certified", "certified-output"],
        "FlockSAT writes no proofs",
    ),
    "unsat": "--complete adds a solver that can prove UNSAT",
    "verb": "use -q or -v",
    "mem-lim": "FlockSAT keeps to `ulimit -v` and to control groups; --walkers 1 needs the least",
}


class ForgivingCommand(click.Command):
    """click would take `-verb=0` for `-v -e -r -b`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        is_flag = {name: o.is_flag for o in options for name in (*o.opts, *o.secondary_opts)}
        try:
            args = list(_translated(iter(args), is_flag))
        except click.UsageError:
            if not ctx.resilient_parsing:
                raise
        return super().parse_args(ctx, args)


def _translated(words: Iterator[str], is_flag: dict[str, bool]) -> Iterator[str]:
    for word in words:
        if word == "--":
            yield from (word, *words)
        elif word == "-" or not word.startswith("-"):
            yield word
        else:
            ours = _ours(word, is_flag)
            yield from ours
            if ours and is_flag.get(ours[-1]) is False:
                value = next(words, None)  # whatever it looks like
                yield from () if value is None else (value,)


def _ours(word: str, is_flag: dict[str, bool]) -> Sequence[str]:
    bare = word.lstrip("-")
    name, equals, value = bare.partition("=")
    if name[:1] == "t" and name[1:2].isdigit() and not equals:
        name, equals, value = "t", "=", name[1:]
    if word in is_flag or (bare and all(is_flag.get(f"-{letter}") for letter in word[1:])):
        return [word]
    if bare in _MEANINGS and all(each in is_flag for each in _MEANINGS[bare]):
        return _MEANINGS[bare]
    for option in f"--{name}", _SYNONYMS.get(name):
        if option in is_flag:
            return [f"{option}{equals}{value}"]
    import difflib

    close = difflib.get_close_matches(f"--{name}", is_flag, n=1, cutoff=0.7)
    hint = _POINTERS.get(name) or (f"did you mean {close[0]}?" if close else "--help lists them")
    raise click.UsageError(f"there is no option {word}; {hint}")
