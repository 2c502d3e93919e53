"""Where a command's text goes: styled and fitted on a terminal, and plain in a pipe or a log."""

import sys
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


class Screen:
    def __init__(self, stderr: bool = False) -> None:
        self._stream = sys.stderr if stderr else sys.stdout
        self.is_terminal = self._stream is not None and self._stream.isatty()

    @cached_property
    def rich(self) -> "Console":
        """Names from users' files are printed as they are, never as markup."""
        from rich.console import Console

        return Console(file=self._stream, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def print(self, text: str = "", style: str | None = None) -> None:
        if self.is_terminal:
            self.rich.print(text, style=style)
        else:
            print(text, file=self._stream, flush=True)

    def table(self, headings: Sequence[str], rows: Sequence[Sequence[str]], words: Collection[int] = (0,)) -> None:
        """Between blank lines. The columns of `words` are set to the left, and the others to the right."""
        stacked = list(zip_longest(*(heading.split("\n")[::-1] for heading in headings), fillvalue=""))[::-1]
        widths = [max(map(len, column)) for column in zip(*stacked, *rows, strict=True)]
        rule = sum(widths) + 2 * (len(widths) - 1)
        self.print()
        if self.is_terminal and rule > self.rich.width:
            self._folded(headings, rows, words)
        else:
            sides = [str.ljust if column in words else str.rjust for column in range(len(widths))]
            lines = [
                "  ".join(side(cell, width) for side, cell, width in zip(sides, row, widths, strict=True)).rstrip()
                for row in (*stacked, *rows)
            ]
            self.print("\n".join(lines[: len(stacked)]), style="bold")
            self.print("\n".join([("─" if self.is_terminal else "-") * rule, *lines[len(stacked) :]]))
        self.print()

    def _folded(self, headings: Sequence[str], rows: Sequence[Sequence[str]], words: Collection[int]) -> None:
        from rich import box
        from rich.table import Table

        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        last = len(headings) - 1
        for column, heading in enumerate(headings):
            # Where the last column is prose, it alone is folded.
            rigid = last in words and column != last
            table.add_column(heading, justify="left" if column in words else "right", overflow="fold", no_wrap=rigid)
        for row in rows:
            table.add_row(*row)
        self.rich.print(table, soft_wrap=False)
