"""Write a graph on the vertices 1 to n in every format and container."""

import bz2
import gzip
import io
import lzma
import random
import tarfile
import zipfile
from itertools import groupby

import pyarrow as pa
import pyarrow.parquet as pq
import zstandard


def random_edges(n, m, seed):
    """Distinct pairs with the larger vertex first. Every vertex has an edge."""
    rng = random.Random(seed)
    edges = {(v, rng.randrange(1, v)) for v in range(2, n + 1)}
    while len(edges) < m:
        edges.add(tuple(sorted(rng.sample(range(1, n + 1), 2), reverse=True)))
    return sorted(edges)


def lines(edges, pattern="{} {}\n"):
    return "".join(pattern.format(u, v) for u, v in edges)


def neighbors(n, edges):
    lists = [[] for _ in range(n)]
    for u, v in edges:
        lists[u - 1].append(v)
        lists[v - 1].append(u)
    return [sorted(row) for row in lists]


def metis(n, edges, fmt="", lead="", weight=""):
    rows = (lead + " ".join(f"{v}{weight}" for v in row) for row in neighbors(n, edges))
    return f"% a graph\n{n} {len(edges)} {fmt}\n" + "".join(f"{row}\n" for row in rows)


def dimacs_bits(n, edges):
    rows = [bytearray(u // 8 + 1) for u in range(n)]
    for u, v in edges:
        rows[u - 1][(v - 1) // 8] |= 128 >> (v - 1) % 8
    preamble = f"c a graph\np edge {n} {len(edges)}\n"
    return f"{len(preamble)}\n{preamble}".encode() + b"".join(rows)


def table(edges):
    sources, targets = zip(*edges, strict=True)
    return pa.table({"weight": [0.5] * len(edges), "src": sources, "dst": targets})


def parquet(data, **options):
    file = io.BytesIO()
    pq.write_table(data, file, **options)
    return file.getvalue()


def arrow(data, new=pa.ipc.new_file, rows=7):
    file = io.BytesIO()
    with new(file, data.schema) as writer:
        writer.write_table(data, max_chunksize=rows)
    return file.getvalue()


def _gamma(value):
    bits = f"{value + 1:b}"
    return "0" * (len(bits) - 1) + bits


def _zeta(value, k):
    h = ((value + 1).bit_length() - 1) // k
    low, width = 1 << h * k, h * k + k
    code, width = (value + 1 - low, width - 1) if value + 1 < 2 * low else (value + 1, width)
    return "0" * h + "1" + (f"{code:0{width}b}" if width else "")


def _natural(value):
    return 2 * value if value >= 0 else -2 * value - 1


def _record(node, lists, back, window, shortest, k):
    rest = lists[node]
    bits = [_gamma(len(rest))]
    if rest and window:
        bits.append("0" * back + "1")
    if rest and back:
        wanted, earlier = set(rest), set(lists[node - back])
        flags = [True] + [v in wanted for v in lists[node - back]]
        blocks = [len(list(run)) for _, run in groupby(flags)][:-1]
        bits += [_gamma(len(blocks)), *(_gamma(length - 1) for length in blocks)]
        rest = [v for v in rest if v not in earlier]
    if rest and shortest:
        runs = [[v for _, v in run] for _, run in groupby(enumerate(rest), lambda p: p[1] - p[0])]
        intervals = [run for run in runs if len(run) >= shortest]
        bits.append(_gamma(len(intervals)))
        for at, run in enumerate(intervals):
            gap = run[0] - intervals[at - 1][-1] - 2 if at else _natural(run[0] - node)
            bits += [_gamma(gap), _gamma(len(run) - shortest)]
        rest = [v for run in runs if len(run) < shortest for v in run]
    gaps = (v - rest[at - 1] - 1 if at else _natural(v - node) for at, v in enumerate(rest))
    return "".join([*bits, *(_zeta(gap, k) for gap in gaps)])


def webgraph(lists, window=7, shortest=3, k=3, nodes=None):
    """The .graph and .properties files of sorted lists of successors, numbered from 0."""
    rng = random.Random(0)
    bits = "".join(
        _record(node, lists, rng.randint(0, min(window, node)), window, shortest, k)
        for node in range(len(lists))
    )
    nodes = nodes or len(lists)
    bits += "1" * (nodes - len(lists))
    bits += "0" * (-len(bits) % 8)
    properties = (
        f"#BVGraph properties\nnodes={nodes}\narcs={sum(map(len, lists))}\nwindowsize={window}\n"
        f"minintervallength={shortest}\nzetak={k}\ncompressionflags=\nversion=0\n"
    )
    return int(f"0{bits}", 2).to_bytes(len(bits) // 8, "big"), properties.encode()


def formats(n, edges):
    """The files of each format, by name. The first of them is the one to open."""
    m = len(edges)
    graph, properties = webgraph([[v - 1 for v in row] for row in neighbors(n, edges)])
    files = {
        "snap": {"g.txt": "# Nodes: 1 Edges: 2\r\n" + lines(edges, "{}\t{}\r\n")},
        "csv": {"g.csv": "id,Source,Target\n" + lines(edges, '"a, b",{},{}\n')},
        "konect": {"out.g": f"% sym positive\n% {m} {n} {n}\n" + lines(edges, "{} {}  1 99\n")},
        "graphalytics": {
            "g.e": lines(edges, "{} {} 0.5\n"),
            "g.v": "".join(f"{v}\n" for v in range(1, n + 1)),
        },
        "mtx": {
            "g.mtx": f"%%MatrixMarket matrix coordinate integer symmetric\n{n} {n} {m}\n"
            + lines(edges, "{} {} 0\n")
        },
        "metis": {"g.dat": metis(n, edges)},
        "weighted metis": {"g.graph": metis(n, edges, "111 2", "4 5 6 ", " 99999")},
        "dimacs": {"g.col": f"c a graph\np edge {n} {m}\nn 1 5\n" + lines(edges, "e {} {}\n")},
        "dimacs bits": {"g.col.b": dimacs_bits(n, edges)},
        "webgraph": {"g.graph": graph, "g.properties": properties},
        "parquet": {"g.parquet": parquet(table(edges), row_group_size=11)},
        "arrow file": {"g.arrow": arrow(table(edges))},
        "arrow stream": {"g.arrows": arrow(table(edges), pa.ipc.new_stream)},
    }
    return {
        kind: {name: data.encode() if isinstance(data, str) else data for name, data in of.items()}
        for kind, of in files.items()
    }


def in_two(compress):
    return lambda data: compress(data[: len(data) // 2]) + compress(data[len(data) // 2 :])


CODECS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": zstandard.ZstdCompressor(write_checksum=True).compress,
}


def zip_of(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def tar_of(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()
