"""Where another run starts within a text file: at a line from above the data that comes again, or at an empty row."""

import re
from collections.abc import Collection

import numpy as np
import pandas

from ulamquest.engine.inputs.tables.bad_rows import BadRow, refuse_rows
from ulamquest.engine.inputs.tables.head import Head
from ulamquest.engine.inputs.tables.numbers import marks_of
from ulamquest.engine.inputs.tables.text import Block, TextTable
from ulamquest.engine.measured.readers.instruments import NEXT_SET
from ulamquest.engine.measured.readers.layout import Layout, shape_of
from ulamquest.engine.measured.readers.reading import RUN, Reading, Table


class JoinedTable(TextTable):
    """Where files were joined, the lines above the data come again. A title or a comment may have other numbers then.

    `divider` is the one line that starts a run, in the files of a program that has such a line.
    """

    def __init__(self, head: Head, layout: Layout, divider: str | None) -> None:
        super().__init__(head, layout.start, len(layout.names))
        self._layout, self._divider, self._runs = layout, divider, 0
        above = {n: " ".join(head.all_lines[n].split()) for n in range(1, layout.start) if not layout.may_be_data(n)}
        only_names = 0 if any(map(marks_of, layout.names)) else layout.header  # Run,1 is a title, wherever it stands
        titles = [text for n, text in above.items() if n in head.lines and n != only_names]
        self._header, self._above = above.get(layout.header, ""), set(above.values()) - {""}
        self._comments = {_kind_of(text) for n, text in above.items() if n in head.comments} - {""}
        self._orders = {tuple(re.findall(r"\w+", text)) for text in self._above}
        # Only where the rows start with a number can no row be taken for a title that starts with a word.
        self._titles = {shape_of(text) for text in titles if text[0].isalpha() and 0 in layout.numeric}
        self._first_words = {"\n" + re.split(r"[\W\d]", each)[0] for each in self._titles}

    def _may_have_other_lines(self, text: str, floats: Collection[int]) -> bool:
        stops_arrow = any(not marks_of(self._layout.names[n]) for n in floats)  # which spares us the search
        has_header = self._header and not stops_arrow and all(word in text for word in self._header.split())
        has_title = self._first_words and any(word in "\n" + text for word in self._first_words)
        return bool(has_header or has_title or super()._may_have_other_lines(text, floats))

    def _is_other_line(self, number: int, line: str) -> bool:
        text = " ".join(line.split())
        if self.head.comment.match(text):
            self._layout.check_comment(number, line)
        elif not (text in self._above or (self._titles and shape_of(text) in self._titles)):
            return False
        words = tuple(re.findall(r"\w+", text))
        are_names = not any(map(str.isdigit, words))
        if are_names and words not in self._orders and sorted(words) in map(sorted, self._orders):
            raise BadRow(number, "the columns are named again, in another order. Give the parts as separate files.")
        return True

    def _starts_run(self, text: str, has_times: bool) -> bool:
        if self._divider or not text:
            return text == self._divider
        # A program that is restarted writes its comments again, and its times then say what follows what.
        return not self.head.comment.match(text) or (_kind_of(text) in self._comments and not has_times)

    def with_runs(self, block: Block, table: Table, reading: Reading) -> pandas.DataFrame:
        """The rows of the next block, with the number of their run once there are several."""
        (frame, others, _), options = block, reading.options
        empty = [number for number, text in others.items() if not text]
        starts = [number for number, text in others.items() if self._starts_run(text, bool(options.time))]
        reading.report["rows_empty"] += len(empty)
        skips = set(frame.index.searchsorted(empty)) - {*frame.index.searchsorted(starts), len(frame)}
        if skips and not (options.empty_rows or table.time or options.id):
            detail = f"An empty row was skipped in {table.label}. If it ends a track, set `empty_rows` to `break`."
            reading.caveats["empty_rows"] = detail
        starts = sorted(starts + empty) if options.empty_rows == "break" else starts
        if starts or self._runs:
            frame[RUN] = self._runs + np.searchsorted(starts, frame.index)
            if self._divider == NEXT_SET and options.empty_rows != "break":
                problem = "another set starts. If the sets are coordinates, put them side by side. If they are"
                problem += " trajectories, set `empty_rows` to `break`."
                refuse_rows(frame[RUN] > 0, frame.index, problem, "empty_rows")
        self._runs += len(starts)
        return frame


def _kind_of(comment: str) -> str:
    """What the comments of two runs have in common: the places of their numbers, or else their first word."""
    if re.search(r"\d", comment):
        return re.sub(r"[^\W\d]+", "a", shape_of(comment))
    return "".join(re.findall(r"\w+", comment)[:1])
