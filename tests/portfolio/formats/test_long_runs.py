"""A pattern that went back over a run at each of its places would take hours on these."""

import pytest

from flocksat import InputError
from flocksat.portfolio.formats.other_formats import is_opb
from flocksat.portfolio.formats.suites import has_several, read_assignments
from flocksat.portfolio.samples.names import Comment, names_in

LONG = 1 << 21


@pytest.mark.parametrize(("first", "filler"), [(b"", b" "), (b"", b"\t"), (b"x1", b"=")])
def test_a_run_is_not_taken_for_opb(first, filler):
    assert not is_opb(first + filler * LONG, "f")
    assert is_opb(first + filler * LONG + b"+1 x1 >= 1;", "f")


def test_a_row_of_bits_counts_once_it_is_whole():
    assert not has_several(b"\n" + b"0 " * LONG + b"?", "f")
    assert has_several(b"\n" + b"0 " * LONG + b"\n", "f")


def test_a_fault_after_many_blanks_in_a_suite():
    with pytest.raises(InputError, match="line 3: expected literals"):
        read_assignments(b"1 0\n2 0\n" + b" " * LONG + b"?", "f", 2, {})


def test_a_name_of_many_underscores():
    assert names_in([Comment(1, "a_" * LONG, False)], 1) == ["a_" * LONG]
