"""The igraph binary: a pickle that stock igraph opens, laid out so that we can map its arrays in place.

The stream is written directly, and read without unpickling. docs/storage.md has the format.
"""

import json
import math
import pickle
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt

from ulamquest.engine.core.errors import InvalidRequest, StoreTooNew, UnreadableData
from ulamquest.engine.core.results import Caveat, plain
from ulamquest.engine.network.arrays import (
    DTYPES,
    FORMAT_VERSION,
    MOST_NODES,
    Arrays,
    Index,
    checksum_of,
    checksums_of,
    digest,
    fingerprint_of,
    flaw_in,
    normalise_arrays,
)
from ulamquest.engine.network.base import Network, stored_graph_of
from ulamquest.engine.network.convert import graph_attributes
from ulamquest.engine.network.currents import currents_among
from ulamquest.engine.network.metadata import Metadata
from ulamquest.engine.network.names import is_name
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.network.tracks import tracks_among
from ulamquest.engine.runtime.compiling.jit import read_only
from ulamquest.engine.runtime.files import FilePath, shortage
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.kinds import partition_from
from ulamquest.engine.store import format1

Raw = NDArray[np.uint8]

_OPENING = pickle.PROTO + b"\x04" + pickle.BINUNICODE
_HEADER_AT = len(_OPENING) + 4
_LONGEST_HEADER = 1 << 24
_ALIGNMENT = 64
_PIECE = 1 << 18
_CAST = {"<i8": "q", "<i4": "i", "<f8": "d", "<f4": "f", "|u1": "B"}
_GRAPH_ATTRIBUTES = ("format_version", "partition", "grid", "recipe")


class Flawed(Exception):
    """The bytes are not a sound binary. The message completes "…, because"."""


class _Placement(BaseModel):
    dtype: str
    offset: NonNegativeInt
    count: NonNegativeInt
    sha256: str


class _Attachment(BaseModel):
    """An array beside those of the graph: a partition's centres, say, or an import's tracks."""

    dtype: Literal["<i8", "<i4", "<f8", "<f4", "|u1"]
    shape: list[NonNegativeInt]
    in_graph: bool  # whether igraph gets it, as a flat list among the graph's attributes


class _Header(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    format: str
    format_version: PositiveInt
    name: str
    fingerprint: str
    created: str
    nodes: PositiveInt
    links: NonNegativeInt
    partition: dict[str, Any]
    grid: dict[str, Any] | None = None
    attachments: Annotated[dict[str, _Attachment], Field(max_length=64)]
    recipe: dict[str, Any]
    report: dict[str, Any]
    warnings: list[dict[str, str]]
    arrays: dict[str, _Placement]
    checksum: str


def _text(value: str) -> bytes:
    data = value.encode()
    return pickle.BINUNICODE + struct.pack("<I", len(data)) + data


def _named(module: str, name: str) -> bytes:
    return _text(module) + _text(name) + pickle.STACK_GLOBAL


def _call(module: str, name: str, *arguments: list[bytes | str]) -> list[bytes | str]:
    """Pickle code for a call. In such lists, a str stands for the array of that name."""
    flat = [piece for argument in arguments for piece in argument]
    return [_named(module, name) + pickle.MARK, *flat, pickle.TUPLE + pickle.REDUCE]


def _arrays_in(header: dict[str, Any]) -> dict[str, tuple[str, list[int]]]:
    """The type and the shape of each array."""
    own = {
        name: (dtype, [header["nodes" if name in ("cell", "visits") else "links"]]) for name, dtype in DTYPES.items()
    }
    return {name: (each["dtype"], each["shape"]) for name, each in header["attachments"].items()} | own


def _program(header: dict[str, Any]) -> list[bytes | str]:
    """igraph.Graph(nodes, zip(source, target), True, graph attributes, vertex attributes, edge attributes)"""
    kinds = _arrays_in(header)

    def view(array: str) -> list[bytes | str]:
        raw = _call("builtins", "memoryview", [array])
        return _call("builtins", "memoryview.cast", raw, [_text(_CAST[kinds[array][0]])])

    def items(*arrays: str) -> list[bytes | str]:
        pairs = [piece for each in arrays for piece in (_text(each), *_call("builtins", "list", view(each)))]
        return [pickle.MARK, *pairs, pickle.SETITEMS] if pairs else []

    names = format1.GRAPH_ATTRIBUTES if header["format_version"] == 1 else _GRAPH_ATTRIBUTES
    described = json.dumps({key: header[key] for key in names if key in header})
    shown = [name for name, each in header["attachments"].items() if each["in_graph"]]
    skipped = [piece for name in header["attachments"] if name not in shown for piece in (name, pickle.POP)]
    graph = _call(
        "igraph",
        "Graph",
        [pickle.BININT + struct.pack("<i", header["nodes"])],
        _call("builtins", "zip", view("source"), view("target")),
        [pickle.NEWTRUE],
        [*_call("json", "loads", [_text(described)]), *items(*shown)],
        [pickle.EMPTY_DICT, *items("cell", "visits")],
        [pickle.EMPTY_DICT, *items("probability")],
    )
    return [*skipped, *graph, pickle.STOP]


def _layout(header: dict[str, Any], header_size: int) -> tuple[list[bytes | str], dict[str, dict[str, Any]], int]:
    """All that follows a header of that size, where each array lies, and the file's length."""
    pieces: list[bytes | str] = [pickle.POP]
    placements, position = {}, _HEADER_AT + header_size + 1
    for piece in _program(header):
        if isinstance(piece, bytes):
            pieces.append(piece)
            position += len(piece)
            continue
        dtype, shape = _arrays_in(header)[piece]
        count = math.prod(shape)
        size = count * np.dtype(dtype).itemsize
        gap = -(position + 12) % _ALIGNMENT  # 12 bytes of opcodes and lengths come before the array
        padding = pickle.SHORT_BINBYTES + bytes([gap]) + bytes(gap) + pickle.POP
        pieces += [padding + pickle.BINBYTES8 + struct.pack("<Q", size), piece]
        placements[piece] = {"dtype": dtype, "offset": position + 12 + gap, "count": count}
        position += 12 + gap + size
    return pieces, placements, position


def encode(network: Network, tracks: bool = False) -> Iterator[bytes | memoryview]:
    graph, of_cells = stored_graph_of(network), network.partition.arrays
    attached = of_cells | (network.tracks.arrays if tracks and network.tracks else {})
    attached |= network.currents.arrays if network.currents else {}
    arrays = {name: np.ascontiguousarray(array) for name, array in attached.items()} | graph.arrays._asdict()
    header = {
        "format": "ulamquest",
        **graph_attributes(network.partition, network.recipe),
        "attachments": {
            name: {"dtype": array.dtype.str, "shape": list(array.shape), "in_graph": name in of_cells}
            for name, array in attached.items()
        },
        **{
            key: plain(getattr(network, key))
            for key in ("name", "fingerprint", "created", "nodes", "links", "report", "warnings")
        },
    }
    size = (len(json.dumps(header)) // 1024 + 2) * 1024 + 256 * len(
        attached
    )  # with room for the placements, which depend on it
    pieces, placements, _ = _layout(header, size)
    checksums = graph.checksums | {name: checksum_of(arrays[name]) for name in attached}
    header["arrays"] = {name: {**each, "sha256": checksums[name]} for name, each in placements.items()}
    header["checksum"] = digest(header)
    yield _OPENING + struct.pack("<I", size) + json.dumps(header).encode().ljust(size)
    for piece in pieces:
        if isinstance(piece, bytes):
            yield piece
        else:
            data = arrays[piece].reshape(-1).view(np.uint8).data
            yield from (data[start : start + _PIECE] for start in range(0, len(data), _PIECE))


def _header_of(raw: Raw) -> tuple[dict[str, Any], int]:
    size = int.from_bytes(raw[len(_OPENING) : _HEADER_AT].tobytes(), "little")
    if raw[: len(_OPENING)].tobytes() != _OPENING or size > _LONGEST_HEADER:
        raise Flawed("it doesn't start as a ulamquest binary does")
    try:
        text = raw[_HEADER_AT : _HEADER_AT + size].tobytes()
        header = json.loads(text)
        if header["format"] == "ulamquest" and header["format_version"] > FORMAT_VERSION:
            raise StoreTooNew(
                f"This network has format version {header['format_version']}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade ulamquest; the file was left as it is."
            )
        current = format1.upgraded_header(header) if header["format_version"] == 1 else header
        _Header.model_validate(current)
        intact = json.dumps(header, allow_nan=False).encode().ljust(size) == text
        json.dumps(header, ensure_ascii=False).encode()  # half a surrogate pair could never be sent on
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise Flawed("its header is unreadable") from None
    if not intact or digest({key: header[key] for key in header if key != "checksum"}) != header["checksum"]:
        raise Flawed("its header was altered")
    return current, size


def created_of(raw: Raw) -> str:
    """When a binary's network was built. Only the header is read."""
    return str(_header_of(raw)[0]["created"])


def decode(raw: Raw, *, trusted: bool = False, index: Raw | None = None) -> Network:
    """The network in a binary's bytes, which it shares.

    Unless `trusted`, every byte is checked, and so is all that kernels rely on. Only a trusted binary may come
    with the bytes of its `index`.
    """
    header, size = _header_of(raw)
    found = _arrays_of(raw, header, size)
    try:
        partition = partition_from(header["partition"], found.__getitem__)
        tracks, warnings = tracks_among(found), [Caveat(**each) for each in header["warnings"]]
        sound = is_name(header["name"]) and isinstance(header["recipe"]["method"], str) and partition.size < 2**62
        flaw = None if trusted else partition.flaw()
        currents = currents_among(found, header["recipe"])
    except (ValueError, TypeError, KeyError, OverflowError, InvalidRequest):
        sound = False
    if not sound:
        raise Flawed("its header describes no network")
    arrays = normalise_arrays(Arrays(**{name: found[name] for name in Arrays._fields}))
    stated = {name: each["sha256"] for name, each in header["arrays"].items()}
    checksums = {name: stated[name] for name in Arrays._fields}
    if not trusted:
        actual = checksums_of(arrays) | {name: checksum_of(found[name]) for name in header["attachments"]}
        if actual != stated or fingerprint_of(partition, checksums) != header["fingerprint"]:
            raise Flawed("its contents don't match their checksums")
        if flaw := flaw or flaw_in(arrays, partition):
            raise Flawed(flaw)
        if tracks and not tracks.are_sound(partition.size):
            raise Flawed("its tracks don't fit its cells")
        if currents and not currents.fits(partition, arrays):
            raise Flawed("its velocities and dates don't fit its cells")
    rows = None if index is None else _split_index(index, header["nodes"])
    graph = StoredGraph(partition, arrays, Metadata(header["recipe"], {}).is_counted, rows, checksums)
    described = header["recipe"], header["name"], header["report"], warnings, header["created"]
    return Network(graph, *described, tracks, currents)


def _arrays_of(raw: Raw, header: dict[str, Any], header_size: int) -> dict[str, NDArray[Any]]:
    """All bytes around them must be those that `encode` writes, so the file can hold no other pickle code."""
    kinds = _arrays_in(header)
    too_long = any(max(math.prod(shape), *shape, 0) > len(raw) or len(shape) > 8 for _, shape in kinds.values())
    if too_long or header["nodes"] > MOST_NODES or len(kinds) != len(header["attachments"]) + len(DTYPES):
        raise Flawed("its header describes no network, or the file is cut short")
    pieces, placements, length = _layout(header, header_size)
    if length != len(raw):
        raise Flawed(f"it has {len(raw):,} bytes instead of {length:,}")
    found, position = {}, _HEADER_AT + header_size
    for piece in pieces:
        if isinstance(piece, bytes):
            same = raw[position : position + len(piece)].tobytes() == piece
            position += len(piece)
        else:
            dtype, shape = kinds[piece]
            found[piece] = read_only(np.frombuffer(raw, dtype, math.prod(shape), position).reshape(shape))
            same = placements[piece].items() <= header["arrays"].get(piece, {}).items()
            position += found[piece].nbytes
        if not same:
            raise Flawed("its arrays are not where they belong")
    return found


def _split_index(raw: Raw, nodes: int) -> Index:
    """The index file is the three arrays, one after the other."""
    offsets = raw[: 16 * (nodes + 1)].view("<i8")
    return Index(offsets[: nodes + 1], offsets[nodes + 1 :], raw[16 * (nodes + 1) :].view("<i4"))


def load(file: FilePath) -> Network:
    """Read an exported igraph binary into memory. It is checked in full, and nothing in it is run.

    Parameters
    ----------
    file
        A .pickle file that `export` wrote.

    Returns
    -------
    Network

    Raises
    ------
    UnreadableData
        If the file is missing, damaged, or something else.
    StoreTooNew
        If a later release wrote it.

    Examples
    --------
    >>> uq.export(uq.build("cat", M=4), "cat.pickle")
    >>> uq.load("cat.pickle").nodes
    16
    """
    return read_binary(file, str(file))


def read_binary(file: FilePath, label: str) -> Network:
    """`load`, with what errors call the file."""
    try:
        with use_budget("Use a machine with more memory") as budget:
            budget.require(1.5 * Path(file).stat().st_size)
            return decode(np.fromfile(file, np.uint8))
    except OSError as error:
        raise shortage(error) or UnreadableData(f"Can't read {label}: {error.strerror}. Check the path.") from None
    except Flawed as flaw:
        raise UnreadableData(
            f"{label} can't be used, because {flaw}. Give a .pickle file that `export` wrote."
        ) from None
