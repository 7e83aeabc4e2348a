"""What a walker's loop asks of its layout and of its pick rule."""

from flocksat.cpu.native.kernel import Kernel
from flocksat.cpu.native.parts import hook, required_hook


class LayoutHooks(Kernel):
    """A layout keeps the false clauses, `num_false` and the breaks true to the assignment."""

    @hook
    def clear_layout(self) -> None:
        """Called first when a try is set up."""

    @hook
    def clear_variable(self, var: int) -> None:
        """Called for each variable, before any clause is counted."""

    @required_hook
    def count_clause(self, clause: int) -> None:
        """Enter a clause into the state of a new try."""
        raise NotImplementedError

    @hook
    def is_untidy(self) -> bool:
        """Whether `tidy` must be called before `focus`."""
        return False

    @hook
    def tidy(self) -> None:
        """Do a bounded part of the upkeep."""

    @required_hook
    def focus(self) -> int:
        """Select a false clause and give its length. Its literals are the candidates."""
        raise NotImplementedError

    @required_hook
    def candidate(self, i: int) -> int:
        raise NotImplementedError

    @required_hook
    def break_of(self, i: int) -> int:
        """The clauses that flipping candidate i would make false."""
        raise NotImplementedError

    @required_hook
    def flip_candidate(self, i: int) -> None:
        """Flip candidate i, whose break has been asked for."""
        raise NotImplementedError


class RuleHooks(Kernel):
    """A pick rule chooses the next flip. It supplies `pick`, or replaces `Walker.step`."""

    @hook
    def clear_rule(self) -> None:
        """Called after `clear_layout`."""

    @hook
    def reset_clause(self, clause: int) -> None:
        """Called before the layout counts the clause."""

    @hook
    def reset_variable(self, var: int) -> None:
        """Called once the layout is complete."""

    @required_hook
    def pick(self, size: int) -> int:
        """Choose among the candidates. A rule that needs no more than this and their breaks
        runs on every layout, and on a GPU's warps."""
        raise NotImplementedError
