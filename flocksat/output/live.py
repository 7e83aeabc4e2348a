"""A few lines at the foot of a terminal, which are redrawn in place and leave nothing behind."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from flocksat.portfolio.text import escaped, write_line

# A shorter run is spared the import of rich, and a flash.
_FIRST_SECONDS = 0.25
_REFRESH_SECONDS = 0.1
_WIDEST = 100
# A line, in rich's markup.
Line = str


def plain(text: object) -> Line:
    from rich.markup import escape

    return escape(escaped(str(text)))


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    return f"{minutes}:{rest:02}" if minutes else f"{seconds:.1f} s"


class LiveLines:
    def __init__(self) -> None:
        self._live: Any = None
        self._next = time.monotonic() + _FIRST_SECONDS

    def show(self, lines: Callable[[int], Iterable[Line]]) -> None:
        """`lines` is given the width, and is called only when a refresh is due."""
        if time.monotonic() < self._next:
            return
        from rich.live import Live
        from rich.text import Text

        self._next = time.monotonic() + _REFRESH_SECONDS
        if self._live is None:
            options: Any = {"redirect_stdout": False, "redirect_stderr": False}
            self._live = Live(auto_refresh=False, transient=True, **options)
            self._live.start()
        width, height = self._live.console.size
        width = min(width - 1, _WIDEST)
        rows = [Text.from_markup(line, emoji=False) for line in lines(width)][: max(height - 2, 1)]
        for row in rows:
            row.truncate(width, overflow="ellipsis" if self.has_blocks else "crop")
        self._live.update(Text("\n").join(rows), refresh=True)

    @property
    def has_blocks(self) -> bool:
        return not self._live.console.options.ascii_only

    def bar(self, part: float, width: int) -> Line:
        done, (full, empty) = round(min(part, 1) * width), "━─" if self.has_blocks else "#-"
        return f"[cyan]{full * done}[/][dim]{empty * (width - done)}[/]"

    def print(self, text: str) -> None:
        """Above the live lines, to stay."""
        if self._live:
            self._live.console.out(escaped(text), highlight=False)
        else:
            write_line(text)

    def close(self) -> None:
        if self._live:
            live, self._live = self._live, None
            live.update("")
            live.stop()
