"""Variables' names, from comments such as `c 7 CONFIG_LS`. Remarks begin with numbers too."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_COUNT = re.compile(r"(var(iable)?s|clauses|literals|constraints)\b(?![-./])", re.IGNORECASE)
_SENTENCE = re.compile(r"[a-z]+[,:]? \S|\S+ [a-z]+ [a-z]+\b")
# Kconfig's converters add a type. Its commoner words count only after a name in Kconfig's style.
_TYPED = re.compile(
    r"(\S+) (?:\w*bool\w*|tristate)\b.*|([A-Z\d_]+|(?=\S*_)\S+) (?:string|int|hex)\b.*"
)


class Comment(NamedTuple):
    """`is_declared` if it says `var` or `varname` before the number."""

    var: int
    text: str
    is_declared: bool


def _lists(comments: Sequence[Comment]) -> Iterator[list[Comment]]:
    """Of comments whose numbers count up by one."""
    for _, pairs in itertools.groupby(enumerate(comments), lambda pair: pair[1].var - pair[0]):
        yield [comment for _, comment in pairs]


def _texts(comments: Sequence[Comment], num_vars: int) -> dict[int, str]:
    """What reads like a remark is a name only inside a list, or in a list of its like. Where a
    variable has two candidates, the one that is most like a name wins."""
    ranked: list[tuple[tuple[bool, bool, int], Comment]] = []
    for listed in _lists(comments):
        counts = [bool(_COUNT.match(each.text)) and each.text[0].islower() for each in listed]
        sentences = [
            bool(_SENTENCE.match(each.text)) and not _TYPED.fullmatch(each.text) for each in listed
        ]
        are_all_names = len(listed) == num_vars or (sum(sentences) > 1 and not any(counts))
        for place, comment in enumerate(listed):
            is_remark = counts[place] or sentences[place]
            is_inside = 0 < place < len(listed) - 1
            if comment.is_declared or not is_remark or is_inside or are_all_names:
                ranked.append(((not comment.is_declared, is_remark, -len(listed)), comment))
    ranked.sort(key=lambda pair: pair[0])
    return {comment.var: comment.text for _, comment in reversed(ranked)}


def names_in(comments: Sequence[Comment], num_vars: int) -> list[str]:
    """All different. A variable without a name has its number."""
    texts = _texts([each for each in comments if 0 < each.var <= num_vars], num_vars)
    typed = {var: _TYPED.fullmatch(text) for var, text in texts.items()}
    bare = texts | {var: found[1] or found[2] for var, found in typed.items() if found}
    given = bare if len(set(bare.values())) == len(set(texts.values())) else texts
    names: dict[str, None] = {}
    for var in range(1, num_vars + 1):
        name = given.get(var, str(var))
        while name in names:
            name += f" ({var})"
        names[name] = None
    return list(names)
