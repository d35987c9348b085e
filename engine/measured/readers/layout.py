"""Finding the table among a text file's first lines: its separator, its first row of data, and its header."""

import csv
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from ulamquest.engine.core.checks import quote
from ulamquest.engine.measured.names import matches, split_list
from ulamquest.engine.measured.numbers import MISSING, marks_of
from ulamquest.engine.measured.options import Options
from ulamquest.engine.measured.readers.reading import BadRow

BLANKS = " "
_TYPICAL, _HIGHEST = 30, 500  # the last lines of the sample, and the first, in which names are looked for
_LIKE_A_VALUE = re.compile(r"[^\w=]*\d[^a-zA-Z]*|\d+[-/:.]\d+[-/:.].*")  # a number, however flawed, or a date
_LIKE_A_UNIT = re.compile(r"1(\.0)?|1[eE]-\d+|0\.0*1")
_MARKS = frozenset(".,．，")
_MISSING = re.compile(MISSING)
_COMMA_NUMBER = re.compile(r"[^,]*|[+-]?\d+,\d+([eE][+-]?\d+)?")

Lines = dict[int, str]  # by number


class Layout(NamedTuple):
    separator: str
    start: int  # the first line of data
    header: int | None  # the line of names
    names: list[str]
    ignored: list[int]  # columns that hold nothing, or the row labels of pandas and R
    decimal: str | None


def _split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == BLANKS else line
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _is_value(text: str) -> bool:
    return bool(_LIKE_A_VALUE.fullmatch(text) or marks_of(text))


def _shape(line: str) -> str:
    return re.sub(r"[+-]?[\d.]+", "0", line)


def find_table(lines: Lines, comments: Lines, options: Options, separator: str | None) -> Layout:
    """`lines` are neither empty nor comments. `comments` have lost their marks, and may hold the header."""
    typical = sorted(islice((number for number in reversed(lines) if re.search(r"\d", lines[number])), _TYPICAL))
    separator = separator or _separator(lines, typical, options)
    rows = [_split(lines[number], separator) for number in typical]
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    present = [[text for text in column if not _is_missing(text, options)] for column in columns]
    valued = [n for n, texts in enumerate(present) if 2 * sum(map(_is_value, texts)) > len(texts)]
    named = [*(options.columns or ()), *split_list(options.time), *split_list(options.id)]
    asked = [str(each) for each in named if not str(each).isdigit() and each != "none"]
    start = _start(lines, separator, valued, asked, options)
    empty = [n for n in range(width) if not any(row[n] for row in rows[len(rows) // 2 :] if n < len(row))]
    above = {n: lines.get(n) or comments[n] for n in range(start) if n in lines or n in comments}
    header, names = _header({} if options.header is False else above, comments, separator, width, empty, asked)
    title = _split(lines.get(start - 1, ""), separator)
    if not header and separator == "," and 1 < len(title) < width and all(title) and "." not in lines[start]:
        problem = f"there are {width} fields under a header of {len(title)}. If commas are decimal marks too,"
        raise BadRow(start, f"{problem} save the file with semicolons between its fields.")
    ignored = [n for n, name in enumerate(names) if n >= max(map(len, rows)) or (not name and n in empty)]
    ignored += [0] if header and not names[0] else []
    decimal = options.decimal or _decimal([text for n in valued for text in present[n]], separator, start)
    return Layout(separator, start, header, names, ignored, decimal)


def _is_missing(text: str, options: Options) -> bool:
    return text in options.missing or bool(_MISSING.match(text))


def _separator(lines: Lines, typical: list[int], options: Options) -> str:
    """The first of tab, semicolon, bar and comma that most typical lines have; otherwise blanks."""
    texts = [re.sub(r'"[^"]*"', "text", lines[number]) for number in typical[len(typical) // 2 :]]
    separator = next((mark for mark in "\t;|," if 2 * sum(mark in text for text in texts) > len(texts)), BLANKS)
    words = [text.split() for text in texts]
    if separator == "\t" and len(set(map(len, words))) == 1 < len({text.count("\t") for text in texts}):
        return BLANKS  # tabs that line columns up
    if separator != "," or options.decimal == "." or not all(_COMMA_NUMBER.fullmatch(n) for row in words for n in row):
        return separator
    # Each comma may be a decimal mark, unless a header has one between two names.
    if len(words[-1]) == 1 and any(re.search(r"[^\d\s]\d* *, *[^\d\s]", line) for line in lines.values()):
        return separator
    if not options.decimal and len(words[-1]) == 1:
        problem = f"{quote(lines[typical[0]])} may be one number or two. Give `decimal` as `comma` or `point`."
        raise BadRow(typical[0], problem, "decimal")
    return BLANKS


def _decimal(texts: list[str], separator: str, start: int) -> str | None:
    """The mark that most numbers prove, if any does. 1,234 and 1.234 prove nothing."""
    marks = Counter(marks_of(text) for text in texts if not _MARKS.isdisjoint(text))
    if marks["."] or marks[","]:
        return "," if marks[","] > marks["."] else "."
    if separator == ";" and any("." in text and marks_of(text) for text in texts):
        raise BadRow(
            start, "points may set off decimals or thousands. Give `decimal` as `point` or `comma`.", "decimal"
        )
    return None


def _start(lines: Lines, separator: str, valued: list[int], asked: list[str], options: Options) -> int:
    """The first line with values where the typical lines have them."""

    def values_and_words(number: int) -> tuple[list[str], int]:
        row = _split(lines[number], separator)
        if len(row) <= max(valued, default=0) and (separator == BLANKS or len(row) == 1):
            return [], 1
        fields = [row[n] for n in valued if n < len(row) and not _is_missing(row[n], options)]
        if all(map(_LIKE_A_UNIT.fullmatch, fields)) and "e-" in "".join(fields) and "e-" not in lines[max(lines)]:
            return [], 1
        return list(filter(_is_value, fields)), sum(not _is_value(text) for text in fields)

    numbers = list(lines)
    for at, number in enumerate(numbers[:_HIGHEST]) if asked and options.header is not False else ():
        if _shape(lines[number]) == _shape(lines[numbers[-1]]):
            break  # these are data, so names below them are those of a joined file
        if all(matches(each, _split(lines[number], separator)) for each in asked):
            numbers = numbers[at + 1 :]  # an instrument's settings above the header may look like data
            break
    sound = (at for at, (values, words) in enumerate(map(values_and_words, numbers)) if values and not words)
    if (at := next(sound, -1)) < 0:
        raise BadRow(max(lines), "there are no rows of numbers up to here. Give a table with a row for each step.")
    # Flawed or unfilled rows right above it are data too, so that none is taken for a title and dropped.
    for number in reversed(numbers[:at]):
        values, words = values_and_words(number)
        measured = sum(not _LIKE_A_UNIT.fullmatch(text) for text in values)
        if len(valued) == 1 and at == 2 and re.fullmatch(r"\w+ -?\d+[.,]\d+", lines[number]):
            measured = words  # under a series' name, a number with a word before it
        if measured < words or not lines[number].strip("- " + separator):
            break
        at -= 1
    if numbers[at] != min(lines) or options.header is False or len(numbers) == 1:
        return numbers[at]
    # The very first line has values. They may still be names, as those that pandas gives to columns.
    first, second = (_split(lines[number], separator) for number in numbers[:2])
    if options.header or first == ["", *map(str, range(max(len(first) - 1, 1)))]:
        return numbers[1]
    counts_up = first == [*map(str, range(len(first)))] and (separator != BLANKS or len(first) == 1)
    if counts_up and all(re.search("[.,]", text) for text in second):
        raise BadRow(numbers[0], f"{quote(lines[numbers[0]])} may be names or data. Say which with `header`.", "header")
    return numbers[0]


def _header(
    above: Lines, comments: Lines, separator: str, width: int, empty: list[int], asked: list[str]
) -> tuple[int | None, list[str]]:
    """Of the lines above the data, the first that best passes for names: not a title, a group's name or units."""
    candidates = []
    for number, line in above.items():
        is_comment = number in comments
        for row in (_split(line, mark) for mark in ([separator, BLANKS] if is_comment else [separator])):
            if width == 1 and separator == BLANKS:
                row = [line.strip(' \t"')]
            elif len(row) == width - 1 and line.startswith('"') and width - 1 not in empty:
                row = ["", *row]  # R leaves out the name of its row labels
            longer = any(row[width:])  # as for a column of remarks that nobody made
            row = row if longer else (row + [""] * width)[:width]
            found = sum(len(matches(each, row)) == 1 for each in asked)
            names_all = any(row) and all(name or n == 0 or n in empty for n, name in enumerate(row[:width]))
            is_title = not found and re.search(r"```|^sep=|:(\s|$)", row[0])
            if names_all and not is_title and not (longer and (separator == BLANKS or is_comment)):
                like_units = len(set(row[:width])) < width or any(re.match(r"[(\[]|-$|[\d.]+$", name) for name in row)
                rank = (-found, is_comment, like_units, longer, len(line) if width == 1 else 0)
                candidates.append((rank, number, row))
    return min(candidates)[1:] if candidates else (None, [""] * width)
