"""Networks as files for other programs. Each format is a stream of chunks, so none needs much memory."""

import io
import json
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import plain
from ulamquest.engine.network.base import Network, stored_graph_of
from ulamquest.engine.network.convert import graph_attributes, node_attributes
from ulamquest.engine.network.remote import remote_of
from ulamquest.engine.runtime.files import Chunks, FilePath, write_atomically
from ulamquest.engine.store.binary import encode

_ROWS = 1 << 12  # in one piece, which holds the GIL for some milliseconds


def _spans(count: int, rows: int = _ROWS) -> Iterator[slice]:
    return (slice(start, min(start + rows, count)) for start in range(0, count, rows))


def _lines(template: str, *columns: Any) -> bytes:
    return "".join(map(template.format, *(column.tolist() for column in columns))).encode()


def _csv(network: Network) -> Iterator[bytes]:
    graph = stored_graph_of(network)
    arrays, axes = graph.arrays, range(len(network.shape))
    names = [*(f"{end}_{axis}" for end in ("source", "target") for axis in axes), "probability", "count"]
    names += ["source_date", "target_date"] if network.dates else []
    dates = np.array(network.dates, object)
    yield (",".join(names) + "\n").encode()
    for span in _spans(len(arrays.target)):
        source, target = (ends[span].astype(np.int64) for ends in (arrays.source, arrays.target))
        probability = arrays.probability[span]
        counts = graph.counts_of(source, probability)
        seen = np.full(len(source), "") if counts is None else np.where(counts < 0, "", counts.astype(str))
        cells = (*graph.cells_at(source).T, *graph.cells_at(target).T)
        when = [dates[ends // network.shape[0]] for ends in (source, target) if network.dates]
        yield _lines(",".join(["{}"] * len(names)) + "\n", *cells, probability, seen, *when)


def _graphml(network: Network) -> Iterator[bytes]:
    arrays, described = stored_graph_of(network).arrays, graph_attributes(network.partition, network.recipe)
    keys = [(name, "graph", "string") for name in described]
    of_nodes = {"cell": "long", "visits": "long"} | ({"date": "string"} if network.dates else {})
    keys += [*((name, "node", kind) for name, kind in of_nodes.items()), ("probability", "edge", "double")]
    head = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    head += [f'<key id="{key}" for="{of}" attr.name="{key}" attr.type="{kind}"/>' for key, of, kind in keys]
    head += ['<graph edgedefault="directed">']
    head += [f'<data key="{key}">{escape(json.dumps(value))}</data>' for key, value in described.items()]
    yield "\n".join([*head, ""]).encode()
    node = '<node id="n{}">' + "".join(f'<data key="{name}">{{}}</data>' for name in of_nodes) + "</node>\n"
    for span in _spans(network.nodes):
        yield _lines(node, np.r_[span], *node_attributes(arrays, network.dates, span).values())
    edge = '<edge source="n{}" target="n{}"><data key="probability">{}</data></edge>\n'
    for span in _spans(len(arrays.target)):
        yield _lines(edge, arrays.source[span], arrays.target[span], arrays.probability[span])
    yield b"</graph>\n</graphml>\n"


class _Spout(io.RawIOBase):
    """A stream that can't seek and hands on what is written to it."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, data: Any) -> int:
        self._chunks.append(bytes(data))
        return len(self._chunks[-1])

    def drain(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)


def _npz(network: Network) -> Iterator[bytes]:
    """What `scipy.sparse.load_npz` reads; `cells`; and the geometry and the link time, for `from_matrix`."""
    graph = stored_graph_of(network)
    arrays, offsets, axes = graph.arrays, graph.index.offsets, len(network.shape)

    def parts(array: Any, dtype: Any = None) -> tuple[Any, Any, Iterator[Any]]:
        return array.shape, dtype or array.dtype, (array.reshape(-1)[span] for span in _spans(array.size, 8 * _ROWS))

    members = {
        "data": parts(arrays.probability),
        "indices": parts(arrays.target),
        "indptr": parts(offsets, np.int32 if graph.link_count < 2**31 else None),
        "shape": parts(np.array([network.nodes] * 2)),
        "format": parts(np.array(b"csr")),
        "_is_array": parts(np.array(True)),
        "cells": ((network.nodes, axes), np.int64, (graph.cells_at(np.r_[span]) for span in _spans(network.nodes))),
    }
    if network.dates:  # with its geometry, `from_matrix` would take all dates for one
        members["dates"] = parts(np.array(network.dates))
        members["cell_centers"] = parts(network.partition.centers(np.arange(network.shape[0])))
    else:
        link_time = f"{network.link_time!r}s" if network.time_unit else network.link_time
        described = {"partition": plain(network.partition.to_dict()), "link_time": link_time}
        members["ulamquest"] = parts(np.array(json.dumps(described).encode()))
        members |= {name: parts(array) for name, array in network.partition.arrays.items()}
    spout = _Spout()
    with zipfile.ZipFile(spout, "w") as archive:
        for name, (shape, dtype, pieces) in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for piece in pieces:
                    member.write(piece.astype(dtype, copy=False).tobytes())
                    yield spout.drain()
    yield spout.drain()


def partition_npz(network: Network) -> bytes:
    arrays: dict[str, Any] = network.partition.arrays
    np.savez_compressed(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


class Format(NamedTuple):
    suffix: str
    media_type: str
    chunks: Callable[[Network], Chunks]


FORMATS = {
    "igraph": Format(".pickle", "application/octet-stream", encode),
    "graphml": Format(".graphml", "application/xml", _graphml),
    "npz": Format(".npz", "application/zip", _npz),
    "csv": Format(".csv", "text/csv", _csv),
}
_BY_SUFFIX = {".pkl": "igraph", ".igraph": "igraph"} | {each.suffix: name for name, each in FORMATS.items()}


def export_format(format: object) -> Format:
    return FORMATS["igraph" if format in (None, "pickle") else checks.choice("format", format, FORMATS)]


def chunks_of(network: Network, kind: Format, tracks: bool) -> Chunks:
    if not tracks:
        return kind.chunks(network)
    if kind is not FORMATS["igraph"]:
        raise InvalidRequest("Only the format `igraph` holds `tracks`.", field="tracks")
    return encode(network, tracks=True)


def export(network: Network, file: FilePath, *, format: str | None = None, tracks: bool | None = False) -> None:
    """Write a network to a file, for other programs or for another store.

    Parameters
    ----------
    network
        Any but a virtual one.
    file
        Where to write it. A file that is there is replaced, once the new one is whole.
    format
        "igraph", "graphml", "npz" or "csv"; by default, as the file's ending says.
    tracks
        Put an import's tracks into the igraph binary too. They say who was where, so by default they are left out.

    Raises
    ------
    Unsupported
        If the network is virtual.
    StorageFull
        If the disk has no room.

    Examples
    --------
    >>> import scipy.sparse
    >>> uq.export(uq.build("cat", M=4), "cat.npz")
    >>> scipy.sparse.load_npz("cat.npz").nnz
    64
    """
    if format is None and (format := _BY_SUFFIX.get(Path(file).suffix.lower())) is None:
        endings = ", ".join(each.suffix for each in FORMATS.values())
        raise InvalidRequest(f"End the file's name with one of {endings}, or give `format`.", field="format")
    with_tracks = checks.flag("tracks", tracks)
    if (remote := remote_of(network)) and remote.link_count is not None:
        kind = next(name for name, each in FORMATS.items() if each is export_format(format))
        return write_atomically(file, remote.service.export(remote, kind, with_tracks))
    stored_graph_of(network)  # before any file is made
    write_atomically(file, chunks_of(network, export_format(format), with_tracks))
