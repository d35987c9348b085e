"""A result in brief, for people: its single values as text, and its lists of records as tables."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

LONGEST_LIST = 24
READ_WHOLE = ("layer_sizes", "timescales", "matrix", "times", "departure_probability", "departure_mean_time")
_STEPS = ("link_time", "mean_steps", "std_steps", "mean_steps_interval", "transition_steps", "timescales")
_TIMES = ("time", "mean_time", "travel_time", "duration")
_DATES = ("date", "start", "end", "best_departure")
_OVER_DATES = ("dates", "times", "departures", "departure_probability", "departure_mean_time")
_NO_TABLES = ("warnings", "avoid", "sites")
_UNITS = {"years": 31_557_600, "days": 86_400, "h": 3_600, "min": 60}
_ISO_DATE = re.compile(r"[-\d]+T\d\d:\d\d:\d\d")
_NOTEBOOK_ROWS, _NOTEBOOK_CHARACTERS = 10, 400

Lines = list[list[str]]
Records = Sequence[Mapping[str, Any]]


class Summary(NamedTuple):
    values: Lines  # each a name and its text
    tables: dict[str, Records]


def summary_of(body: Mapping[str, Any]) -> Summary:
    """Of a result's plain values, without its warnings."""
    if "matrix" in body and isinstance(body["matrix"], list):
        body = _with_matrix_as_table(body)
    lists = {name: value for name, value in body.items() if name not in _NO_TABLES and _is_table(value)}
    single = {name: value for name, value in body.items() if name != "warnings" and name not in lists}
    if not single.get("avoid"):
        single.pop("avoid", None)
    for measured in ("observed", "naive"):
        if isinstance(numbers := single.pop(measured, None), dict):
            single |= {f"{measured} {name}": value for name, value in numbers.items() if value is not None}
    for name in ("runs", "naive_runs", "law"):  # for pictures and files
        single.pop(name, None)
    for name in ("unobserved", "refinement", "dates"):
        if not single.get(name):
            single.pop(name, None)
    if isinstance(best := single.get("best"), dict):
        lists["best"] = [single.pop("best")] if best else []
    values = [[name, _value_text(name, value, body)] for name, value in single.items()]
    tables = {name: [_path_row(row, body) if "rank" in row else row for row in rows] for name, rows in lists.items()}
    return Summary(values, dict(tables))


def _value_text(name: str, value: Any, body: Mapping[str, Any]) -> str:
    if name in _OVER_DATES and isinstance(value, list) and (known := [each for each in value if each is not None]):
        ends: tuple[Any, Any] = (known[0], known[-1]) if isinstance(known[0], str) else (min(known), max(known))
        in_time = name in ("times", "departure_mean_time") and body.get("time_unit")
        low, high = (time_text(each, "s") if in_time else text_of("date", each) for each in ends)
        return f"{low} to {high}  ({len(value):,} in all)" if len(value) > 1 else low
    if name.endswith("fates") and isinstance(value, dict):
        return fates_text(value)
    return text_of(name, value) + _in_time(name.split()[-1], value, body)


def _with_matrix_as_table(body: Mapping[str, Any]) -> dict[str, Any]:
    names, rest = body["names"], {key: value for key, value in body.items() if key not in ("names", "sites")}
    if len(names) > LONGEST_LIST:
        return rest
    headings = [f"to {text_of('names', name)}" for name in names]
    rows = zip(names, body["matrix"], strict=True)
    return rest | {"matrix": [{"from": name, **dict(zip(headings, row, strict=True))} for name, row in rows]}


def lines_of(rows: Records) -> Lines:
    """A heading, then a line for each record."""
    return [list(rows[0]), *([text_of(name, value) for name, value in row.items()] for row in rows)]


def as_html(title: str, body: Mapping[str, Any]) -> str:
    """For a notebook. Its pages also look for formulas between dollar signs, unless told not to."""
    values, tables = summary_of(body)
    parts = [f"<b>{escape(title)}</b>"]
    for each in body.get("warnings", ()):
        style = "border-left: 4px solid #e69f00; padding-left: 0.6em"
        parts.append(f'<p style="{style}"><b>Warning ({escape(each["code"])}):</b> {escape(each["detail"])}</p>')
    parts.append(_html_table([line for line in values if line[1] != "-" and line[0] != "truncated"], heading=False))
    for name, rows in tables.items():
        shown = f", the first {_NOTEBOOK_ROWS} of {len(rows):,}" * (len(rows) > _NOTEBOOK_ROWS)
        parts += [f"<b>{escape(name)}</b>{shown}", _html_table(lines_of(rows[:_NOTEBOOK_ROWS]), heading=True)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html_table(lines: Lines, heading: bool) -> str:
    def cell(text: str, is_name: bool) -> str:
        tag, cut = "th" if is_name else "td", text[:_NOTEBOOK_CHARACTERS] + "…" * (len(text) > _NOTEBOOK_CHARACTERS)
        return f'<{tag} style="text-align: left">{escape(cut)}</{tag}>'

    rows = (
        "".join(cell(text, not (n if heading else m)) for m, text in enumerate(line)) for n, line in enumerate(lines)
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _in_time(name: str, steps: Any, body: Mapping[str, Any]) -> str:
    """Steps as the time that they stand for, where the network has one."""
    if name in _TIMES and steps is not None and body.get("time_unit"):
        return f"  ({time_text(steps, body['time_unit'])})"
    if name not in _STEPS or not body.get("link_time") or steps in (None, []):
        return ""
    times = [(1 if name == "link_time" else each) for each in (steps if isinstance(steps, list) else [steps])]
    shown = (
        "-" if each is None else time_text(each * body["link_time"], body["time_unit"]) for each in times[:LONGEST_LIST]
    )
    rest = ", …" * (len(times) > LONGEST_LIST)
    return f"  ({', '.join(shown)}{rest})" if name != "link_time" or body["time_unit"] else ""


def fitting_unit(seconds: float, longest: str = "years") -> tuple[str, int]:
    """The longest unit of which there are at least two in so many seconds, and its length."""
    units = [(name, size) for name, size in _UNITS.items() if size <= _UNITS[longest]]
    return next(((name, size) for name, size in units if seconds >= 2 * size), ("s", 1))


def time_text(time: float, unit: str | None) -> str:
    if unit is None:
        return f"t = {time:.4g}"
    name, size = fitting_unit(time)
    return f"{time / size:.4g} {name}"


def fates_text(fates: Mapping[str, float]) -> str:
    """What is afloat, and those of the other fates that don't round to nothing."""
    shown = {fate: share for fate, share in fates.items() if fate == "afloat" or share >= 0.0005}
    return ", ".join(f"{100 * share:.1f} % {fate.replace('_', ' ')}" for fate, share in shown.items())


def date_text(date: str | float) -> str:
    """Without the seconds, or the whole time of day, where they are 0."""
    if not isinstance(date, str):
        return time_text(date, None)
    return date.removesuffix(":00").removesuffix("T00:00").replace("T", " ") if _ISO_DATE.fullmatch(date) else date


def _is_table(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _path_row(path: Mapping[str, Any], body: Mapping[str, Any]) -> dict[str, Any]:
    cells = " ".join(",".join(map(str, cell)) for cell in path["cells"])
    time = {"travel_time": time_text(path["travel_time"], body["time_unit"])} if body.get("link_time") else {}
    time |= {"start": path["dates"][0], "end": path["dates"][-1]} if "dates" in path else {}
    bars = {key: path[key] for key in ("resistance_interval", "best_share") if path[key] is not None}
    return {
        **{key: path[key] for key in ("rank", "length", "resistance", "log_probability")},
        **time,
        **bars,
        "cells": cells,
    }


def text_of(name: str, value: Any) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case int():
            return str(value) if value < 10**30 else f"10^{math.log10(value):.2f}"
        case float():
            return f"{value:.6g}"
        case str() if name in _DATES and value.isprintable():
            return date_text(value)
        case str():
            return value if value.isprintable() else json.dumps(value)  # no terminal codes from a file
        case {"cell": cell, "center": center, "mirrored": mirrored, "snap_distance": distance}:
            notes = ", mirrored" * mirrored + f", snapped by {distance:.3g}" * (distance > 0)
            return f"cell {text_of(name, cell)}, centre {text_of(name, center)}{notes}"
        case {"name": label, "fingerprint": _, "method": method}:
            return f"{label or 'virtual'} ({text_of(name, method)})"
        case {"code": _, "detail": detail}:
            return text_of(name, detail)
        case range() if name == "layers":  # stands for the cells of them all
            return f"({len(value):,} cells)"
        case dict():
            parts = (f"{text_of(name, key)}={text_of(key, each)}" for key, each in value.items())
            return ("{%s}" if name == "parameters" else "%s") % ", ".join(parts)
    if len(value) > LONGEST_LIST and name != "layer_sizes":
        return f"({len(value):,} of them)"
    return "[" + ", ".join(text_of(name, each) for each in value) + "]"
