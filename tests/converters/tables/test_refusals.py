"""Test that unusual text layouts are either read as they were meant or refused."""

import random

import networkx as nx
import pytest

from tests.converters.reading import read, refusal, save

CHAIN = [(10, 11), (11, 12)]
PEOPLE = [("Ann", "Bob"), ("Bob", "Cy")]
URLS = [("http://a.com/x;j=1", "http://b.com/"), ("http://b.com/", "http://c.com/;j=2")]


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("from\tto\n1\t10\t11\n2\t11\t12\n", CHAIN),
        ("user,friend\n0,10,11\n1,11,12\n", CHAIN),
        ("from to w\n1 10 11 0.5\n2 11 12 2\n", CHAIN),
        ("from,to\n4,Ann,Bob\n9,Bob,Cy\n", PEOPLE),
        ("user\tfriend\n1\tAnn\tBob\n2\tBob\tCy\n", PEOPLE),
        ("from to\n1 2 0.5\n2 3 1.5\n", [(1, 2), (2, 3)]),
        ("from to\n1 2 1\n2 3 1\n", [(1, 2), (2, 3)]),
        ("from to\n1 2 70\n2 3 80\n", [(1, 2), (2, 3)]),
        ("from to\n10 11 3\n11 12 4\n", CHAIN),
        ("user,friend\n10,11\nuser,friend\n11,12\n", CHAIN),
        ("#python,#java\n#java,#rust\n", [("#python", "#java"), ("#java", "#rust")]),
        ("#a note\n#a #b\n#b c\n#one more note\n", [("#a", "#b"), ("#b", "c")]),
        ("ann\t#java\n#java\tbob\n", [("ann", "#java"), ("#java", "bob")]),
        ("#java,bob\nbob,ann\n", [("#java", "bob"), ("bob", "ann")]),
        ("id,user,friend\n1,10,11\n2,11,12\n", CHAIN),
        ("id,user,friend\n1,Ann,Bob\n2,Bob,Cy\n", PEOPLE),
        ("when,src_cell,dst_cell\n5,10,11\n5,11,12\n", CHAIN),
        ("My graph,,\n,,\nName,Friend,W\nAnn,Bob,1\nBob,Cy,1\n", PEOPLE),
        ("#who\twhom\nAnn\tBob\n# a\tnote\nBob\tCy\n", PEOPLE),
        ("#FromNodeId\tToNodeId\n10\t11\n#5\t6\n#Note\t7\n11\t12\n", CHAIN),
        ("#source,target\n", []),
        ("fetched_at,page,outlink\n", []),
        ("url,outlinks\n", []),
        ("#Nodes: 0, Edges: 0\n", []),
        ("#1,2\n#3,4\n", []),
        ("Ann,Bob,work;gym\nBob,Cy,gym;pub\n", PEOPLE),
        ("Ann;Bob;0,5\nBob;Cy;1,5\n", PEOPLE),
        ("Lee, Ann;Ray, Bob\n", [("Lee, Ann", "Ray, Bob")]),
        ("".join(f"{u},{v}\n" for u, v in URLS), URLS),
        ("start,end,user1,user2\n1700,1800,10,11\n1700,1900,11,12\n", CHAIN),
        ("start,end,source,target\n1,2,Ann,Bob\n3,4,Bob,Cy\n", PEOPLE),
        ("src_port,dst_port,src_ip,dst_ip\n80,443,1.1.1.1,2.2.2.2\n", [("1.1.1.1", "2.2.2.2")]),
        ("page,id,link\n10,10,11\n11,12,12\n", CHAIN),
        ("id,friend,weight\n10,11,1\n11,12,1\n", CHAIN),
        (
            "source,target\nNA,null\nnull,nan\nnan,NA\n",
            [("NA", "null"), ("null", "nan"), ("nan", "NA")],
        ),
        ("url,link1,link2\na,b,c\nb,c,\n", [("a", "b"), ("a", "c"), ("b", "c")]),
        ("Ann Bob  0.5\nBob Cy  1.5\n", PEOPLE),
        ("Ann   Bob\nBob   Cy\n", PEOPLE),
        ("1 2\n2 3 1\n3 1 1 1700000000\n", [(1, 2), (2, 3), (3, 1)]),
    ],
)
def test_what_is_read_as_it_was_meant(tmp_path, text, arcs):
    assert read(save(tmp_path, text)).arcs == arcs


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from to\n1 2 3\n2 3 1\n3 1 2\n", "--columns 2,3"),
        ("from to\n" + "".join(f"{v} {v + 1} {v % 7}\n" for v in range(30)), "--columns 1,2"),
        ("from to\n" + "".join(f"{v} {v // 2} {v % 7}\n" for v in range(1, 99)), "--columns 1,2"),
        ("a,b;c\n", "could be split"),
        ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        ("a,b,c\n0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "adjacency matrix"),
        ("0,1,2\n0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        (("0,1," * 100 + "0\n") * 201, "adjacency matrix"),
        ("1: 2 3\n2: 3\n", "neighbors"),
        ("1 2 3 4\n2 3 4\n3 4\n", "neighbors"),
        ("(1, 2) (2, 3)\n", "tuples"),
        ("Ann Lee  Bob Ray\nBob Ray  Cy Fox\n", "blanks"),
        ("a pp b\nb pp c\n", "--columns 1,3"),
        ("a\tlikes\tb\nb\tlikes\tc\n", "--columns 1,3"),
        ("<http://a> <http://p> <http://b> .\n", "N-Triples"),
        ("source,target\n1,2\n#N/A,3\n", "null marker"),
        ("target,weight\nhttp://a,1\nhttp://b,2\nhttp://c,1\n", "no two columns"),
        ("http://a/,/b\nhttp://a/b,/c\nhttp://a/c,/\n", "no two columns"),
        ("0,0,1,1,2,3\n1,2,2,3,3,0\n", "two long rows"),
        ("# a\nb\nc\n# b\nc\n# c\nd\n", "LGL"),
        ("a 2\nb {}\nc {}\nb 1\nc {}\nc 0\n", "multi-line adjacency"),
        ("1 3 2 3 4\n2 2 3 4\n3 1 4\n4 0\n", "its degree"),
        ("0:1,2,3\n1:2\n", "--format adjacency"),
        ("a pp b c\nb pp c\n", "SIF"),
        (">>graph6<<IheA@GUAo\n", "graph6"),
        ("IheA@GUAo\n", "graph6"),
        ("1 One\n2 Two\n#\n1 2\n", "Trivial Graph Format"),
        ("-- MySQL dump 10.13\n", "SQL dump"),
        ("+---+---+\n|src|dst|\n", "drawn"),
        ('1000,2\n"1,000",3\n', "thousands"),
        ("5,1.23457E+17\n", "rounded"),
    ],
    ids=lambda value: value[:30],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    assert words in refusal(save(tmp_path, text))


@pytest.mark.parametrize("vertices", [12, 60, 5000])
def test_row_numbers_are_told_from_weights(tmp_path, vertices):
    rng = random.Random(vertices)
    arcs = [(rng.randrange(vertices), rng.randrange(vertices)) for _ in range(200)]
    numbered = "".join(f"{at} {u} {v}\n" for at, (u, v) in enumerate(arcs, 1))
    weighted = "".join(f"{u} {v} {rng.randrange(9)}\n" for u, v in arcs)
    for rows in (numbered, weighted):
        assert read(save(tmp_path, f"from to\n{rows}")).arcs == arcs


def test_an_adjacency_list_is_not_called_metis(tmp_path):
    nx.write_adjlist(nx.karate_club_graph(), tmp_path / "club")
    message = refusal(tmp_path / "club").removeprefix(str(tmp_path))
    assert "--format adjacency" in message
    assert "metis" not in message


def test_a_late_cell_error_is_no_comment(tmp_path):
    assert "line 30001: '#ref!,3' has a null" in refusal(
        save(tmp_path, "1,2\n" * 30000 + "#ref!,3\n")
    )


def test_a_title_above_an_unknown_header(tmp_path):
    path = save(tmp_path, "My graph,,\n,,\nWho,Whom,How\nA,B,well\nB,C,well\n")
    assert "--header if line 3" in refusal(path)
    assert read(path, header=True).arcs == [("A", "B"), ("B", "C")]
