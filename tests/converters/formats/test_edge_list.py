import pytest

from tests.converters.reading import read, refusal, save

NUMBERS = [(1, 2), (2, 30), (1000, 1)]
NAMES = [("José", "Ann Lee"), ("Ann Lee", "NA"), ("NA", "a#b")]


def ways(arcs, gap):
    """Yield the file contents for `arcs` in many styles, with `gap` as the delimiter."""
    header = f"source{gap}target\n"

    def rows(pattern):
        return "".join(pattern.replace("|", gap).format(u, v) for u, v in arcs)

    body = rows("{}|{}\n")
    yield from (body, header + body, body.rstrip("\n"), f"\n\n# a note, of sorts\n{body}\n \n")
    for end in ("\r\n", "\r"):
        yield (header + body).replace("\n", end)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        yield body.encode(encoding)
        yield (header + body).encode(encoding)
    yield f'"Source"{gap}"TARGET"\n' + rows('"{}"|"{}"\n')
    yield f" From {gap} To \n" + rows(" {} | {} \n")
    yield f"w{gap}dst_id{gap}src_id\n" + rows("0.5|{1}|{0}\n")
    yield f"# w{gap}target{gap}source\n" + rows("5|{1}|{0}\n")
    yield f"My graph of 2024\n\n{header}{body}"
    yield f"Links{gap}\n{gap}\n{header}{body}{gap}\n"
    yield f"Exported{gap}today\n\n{header}{body}"
    yield f"Friendship network\n{header}{body}"
    yield f"Links, going from a source to a target\n{header}{body}"
    yield header + rows("{}|{}|\n")
    yield header + rows("{}|{}\n" + header)
    yield f'"from"{gap}"to"\n' + rows('"9"|"{}"|"{}"\n')
    yield rows("{}|{}|1\n% a note\n")
    if gap != " ":
        yield f"{gap}source{gap}target\n" + rows("0|{}|{}\n")
        yield f"sep={gap}\n{header}{body}"
        yield f"sep={gap}\n{body}"
        yield f"source{gap}target{gap}note\n" + rows('{}|{}|"one\ntwo"|5\n')
    if gap not in " \t":
        yield f"source{gap}target{gap}note\n" + rows('{}|{}|"one\n5|6|""two"""\n')


@pytest.mark.parametrize("gap", [",", ";", "\t", "|", " "])
@pytest.mark.parametrize("arcs", [NUMBERS, NAMES])
def test_the_ways_to_save_a_table(tmp_path, arcs, gap):
    if gap == " " and arcs is NAMES:
        arcs = [tuple(label.replace(" ", "_") for label in arc) for arc in arcs]
    for data in ways(arcs, gap):
        for part_bytes in (5, 1000):
            assert read(save(tmp_path, data), part_bytes=part_bytes).arcs == arcs, data


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("", []),
        ("# nothing\n", []),
        ("source,target\n", []),
        ("1.0,2.00\n+3,-007\n", [(1, 2), (3, -7)]),
        ("1.000 2.000\n", [(1, 2)]),
        ("1.000000000000000000e+00 1e+05\n", [(1, 100000)]),
        (f"{2**63 - 1} {-(2**63)}\n", [(2**63 - 1, -(2**63))]),
        (f"{2**63} 01\n", [(str(2**63), "01")]),
        ("1.5 2\n", [("1.5", "2")]),
        ("1 2\n3\t4\n5,6\n7, 8\n  9   10  \n", [(1, 2), (3, 4), (5, 6), (7, 8), (9, 10)]),
        ("1\t2\n3\t\t4\n", [(1, 2), (3, 4)]),
        ("1 2\t0.5\n3 4\t1\n", [(1, 2), (3, 4)]),
        ("1;2;0,5\n", [(1, 2)]),
        ("1 2\n3 4 0.5 any words\n", [(1, 2), (3, 4)]),
        ("a b {}\nb c {'w': 1, 'x': 2}\n", [("a", "b"), ("b", "c")]),
        ("a b\nb c 0.5\n", [("a", "b"), ("b", "c")]),
        ("http://a/1,2#x http://b/3,4\n", [("http://a/1,2#x", "http://b/3,4")]),
        ('"Lee, Ann","say ""hi"""\n', [("Lee, Ann", 'say "hi"')]),
        ('"Heroes"_(album)\t12"\n"x\ty\n', [('"Heroes"_(album)', '12"'), ('"x', "y")]),
        ("# note\n%C3%81\tb\n% note\nb\tc\n", [("%C3%81", "b"), ("b", "c")]),
        ("from,to\n#a,#b\n# note, here\n#note\n", [("#a", "#b")]),
        ("from,to\n1,2\n#3,4\n", [(1, 2)]),
        ("left right\n1 2\n", [(1, 2)]),
        ("Title\nleft,right\n1,2\n", [(1, 2)]),
        (",0,1\n0,5,6\n", [(5, 6)]),
        ("left,right\na,b\n", [("left", "right"), ("a", "b")]),
        ("left 1\n1 2\n", [("left", "1"), ("1", "2")]),
        ("node1,node2\nAnn,Bob\n", [("Ann", "Bob")]),
        ("node1,node2\nnode3,node4\n", [("node1", "node2"), ("node3", "node4")]),
        ("a start\nstart end\n", [("a", "start"), ("start", "end")]),
        ("u v\nx y\n", [("u", "v"), ("x", "y")]),
        ("c d 1\np q 2\n", [("c", "d"), ("p", "q")]),
        (b"Gr\xf6\xdfe,Gewicht\n1,2\n", [(1, 2)]),
        ("\ufefffrom,to\n1,2\n\ufefffrom,to\n3,\xa04\xa0\n", [(1, 2), (3, 4)]),
    ],
)
def test_what_is_read_without_options(tmp_path, text, arcs):
    assert read(save(tmp_path, text)).arcs == arcs


@pytest.mark.parametrize(
    ("text", "words", "options", "arcs"),
    [
        ("1 2\n3\n", "line 2: '3' has too few", {"skip_bad_lines": True}, [(1, 2)]),
        ("1,2\n,3\n", "line 2: ',3' has an empty label", {"skip_bad_lines": True}, [(1, 2)]),
        ("1\t2\t1\n3\t\t5\n", "line 2", {"skip_bad_lines": True}, [(1, 2)]),
        ("1 2\nthis is no edge\n", "line 2", {"skip_bad_lines": True}, [(1, 2)]),
        ("Title\n1 2\n3 4\n", "line 1", {"header": True}, [(1, 2), (3, 4)]),
        ("1 2\n3 4\0\0\0\n", "zero byte", {"skip_bad_lines": True}, [(1, 2)]),
        ('a,b\n"c,d\ne,f\n', "line 2", {"skip_bad_lines": True}, [("a", "b"), ("e", "f")]),
        ("a,b\nLee, Ann,c\n", "more columns", {"columns": (1, 2)}, [("a", "b"), ("Lee", "Ann")]),
        (b"a,b\nJos\xe9,b\n", "line 2", {"encoding": "cp1252"}, [("a", "b"), ("José", "b")]),
        (b"a\xc3,\xa9b\n", "not UTF-8", {"encoding": "latin-1"}, [("aÃ", "©b")]),
        ("1;2\n1.000;3\n", "thousands", {"labels": "text"}, [("1", "2"), ("1.000", "3")]),
        ("a,b\nfrom,to\na,d\n", "like a header", {"header": True}, [("a", "d")]),
        ("1 2 1\n3 4 1\nnot an edge\n", "line 3", {"skip_bad_lines": True}, [(1, 2), (3, 4)]),
        ("a,b\nc,d\n1,2\n1,2\n1,2\n", "line 2", {"header": True}, [(1, 2)] * 3),
        ("1:2\n", "split at ':'", {"delimiter": ":"}, [(1, 2)]),
        ("1 -> 2 [a]\n", "arrow", {"columns": (1, 3)}, [(1, 2)]),
        ("e 1 2\n", "DIMACS", {"columns": (2, 3)}, [(1, 2)]),
        ("1 9\n2 9 8\n3 9 8 7\n4 9 8 7 6\n", "neighbors", {"columns": (2, 1)}, None),
        ("from,to\n-,-\n1,2\n3,4\n", "second header", {"skip_bad_lines": True}, [(1, 2), (3, 4)]),
    ],
)
def test_what_is_refused_and_the_option_that_reads_it(tmp_path, text, words, options, arcs):
    path = save(tmp_path, text)
    assert words in refusal(path)
    assert read(path, **options).arcs == (arcs or [(9, 1), (9, 2), (9, 3), (9, 4)])


def test_columns_and_header_options(tmp_path):
    path = save(tmp_path, "When,Who,Whom\nnow,a,b\n")
    assert read(path, columns=("whom", "Who")).arcs == [("b", "a")]
    assert read(path, columns=("2", "3"), header=True).arcs == [("a", "b")]
    assert "(it has 'When', 'Who', 'Whom')" in refusal(path, columns=("Who", "Where"))
    assert read(save(tmp_path, "from to\n"), header=False).arcs == [("from", "to")]


def test_every_line_is_accounted_for(tmp_path):
    path = save(tmp_path, "# note\nfrom,to\n1,2\n\n3\n% note\n4,5\n,\n")
    for part_bytes in (1, 4, 100):
        graph = read(path, skip_bad_lines=True, part_bytes=part_bytes)
        assert (graph.tally.lines, graph.tally.skipped, graph.tally.bad) == (8, 5, 1)
    assert "separated by commas, header on line 2" in graph.source.description[0]


@pytest.mark.parametrize("top", ["", "1 2\n" * 20000])
def test_limits(tmp_path, top):
    assert read(save(tmp_path, f"{top}1 2 {'x' * 3_000_000}\n3 4")).arcs[-2:] == [(1, 2), (3, 4)]
    assert "limit of 65,536 bytes" in refusal(save(tmp_path, f"{top}1 {'x' * 70_000}\n"))
    assert "limit of 4 MiB" in refusal(save(tmp_path, f"{top}1 2 {'x' * 5_000_000}\n"))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"<!DOCTYPE html>\n<p>Not found</p>\n", "HTML"),
        (b"graph [\n  directed 1\n", "GML"),
        (b"\x89PNG\x1a\0\0\0" + bytes(80), "binary"),
    ],
)
def test_other_formats_are_named(tmp_path, data, words):
    assert words in refusal(save(tmp_path, data))
