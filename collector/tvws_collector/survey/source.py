"""What every reader of a format is given: one text to read, and what the user said about it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from tvws_collector.survey.options import SurveyOptions
from tvws_collector.survey.progress import Advance
from tvws_collector.survey.row_counts import RowCounts
from tvws_collector.survey.text.blocks import Block, read_blocks
from tvws_collector.survey.text.header import Header, find_header
from tvws_collector.survey.text.workbook import is_workbook, sheets
from tvws_shared.profile import Profile

if TYPE_CHECKING:
    from tvws_collector.survey.tables.track_table import SurveyTrack

Rewrite = Callable[[Iterator[Block]], Iterator[Block]]


@dataclass(frozen=True)
class Source:
    """A text file, or one sheet of a workbook."""

    path: Path
    sheet: str | None
    top: Block
    # All of it, `top` included. This can be read once.
    blocks: Iterator[Block]
    # All of it afresh; nothing, for a pipe.
    again: Callable[[], Iterator[Block]]

    @property
    def name(self) -> str:
        return f"{self.path} (sheet {self.sheet})" if self.sheet else str(self.path)

    def rewritten(self, rewrite: Rewrite) -> "Source":
        """The same source with its lines put into a form that another reader knows."""
        blocks = rewrite(self.blocks)
        top = next(blocks)
        return Source(
            self.path, self.sheet, top, chain([top], blocks), lambda: rewrite(self.again())
        )


@dataclass(frozen=True)
class FileJob:
    source: Source
    profile: Profile
    options: SurveyOptions
    account: RowCounts
    # The track as it was read for earlier files of the same folder, by the zone assumed for it.
    tracks: "dict[tzinfo | None, SurveyTrack]" = field(default_factory=dict)

    @cached_property
    def header(self) -> Header | None:
        return find_header(self.source.top, self.options.columns)

    def rewritten(self, rewrite: Rewrite) -> "FileJob":
        return replace(self, source=self.source.rewritten(rewrite))


def open_sources(
    path: Path, encoding: str | None, advance: Advance = lambda _: None
) -> Iterator[Source]:
    """The file's text, or each sheet if it is a workbook, leaving out what is empty."""

    def text() -> Iterator[Block]:
        return read_blocks(path, encoding)

    for sheet, read in sheets(path) if is_workbook(path) else [(None, text)]:
        blocks = _with_progress(read(), advance)
        top = next(blocks, None)
        if top and any(map(str.strip, top.lines)):
            again = read if path.is_file() else lambda: iter(())
            yield Source(path, sheet, top, chain([top], blocks), again)


def _with_progress(blocks: Iterator[Block], advance: Advance) -> Iterator[Block]:
    done = 0
    for block in blocks:
        yield block
        advance(block.bytes_read - done)
        done = block.bytes_read
        del block  # or two are in memory while the next is read
