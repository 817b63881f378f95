"""Spellings, encodings and layouts of text."""

import numpy as np
import pytest

from npradar import InputError
from npradar.files import read_clutter, read_waveform
from npradar.files.named_arrays import read_table

pytestmark = pytest.mark.filterwarnings("error")  # reading gives no warnings

Y = np.array([0.5 + 2j, -1.25 - 0.5j, 3 + 0j])


@pytest.mark.parametrize(
    "text",
    [
        "real,imag\n0.5,2\n-1.25,-0.5\n3,0\n",
        "\ufeffMy pulse, take 2\r\n\r\nI;Q\r\n0,5;2\r\n;\r\n-1,25;-0,5\r\n3;0\r\n",
        "2026 pulse export\n0.5 2\n  -1.25   -0.5\n3 0",
        "# imag real\n2 0.5\n-0.5 -1.25\n0 3\n",
        ",Real part,Imag part\n0,0.5,2\n1,-1.25,-0.5\n2,3,0\n",
        '"re","im"\r"0,5","2"\r"-1,25","-0,5"\r"3","0"\r',
        "0.5,2,\n\N{MINUS SIGN}1.25,-5E-1,\n+3,0,\n",
        "real,imag,remarks\n0.5,2,checked\n-1.25,-0.5,\n3,0,last chip\n",
        "0.5,-1.25,3\n2,-0.5,0\n",
        "0.5+2i\n-1.25+-0.5i\n3\n",
        'My waveform\n""\n0.5,2\n-1.25,-0.5\n3,0\n',
        '"Trial 3, day 2"\n""\n""\n# chips\n0.5,2\n-1.25,-0.5\n3,0\n',
        "waveform\n0.5 + 2i\n-1.25 - 0.5i\n3 + 0i\n",
        "0.5 + 2i  -1.25 - 0.5i  3 + 0i",
        " (0.5+2j), (-1.25-0.5j), (3+0j)\n",
        "0,5+2i;-1,25-0,5i;3",
        "0.5\t2\n-1.25\t-0.5\n3\t0\n".encode("utf-16"),
        "Impulsion n\xb0 1 mesur\xe9e\n0.5,2\n-1.25,-0.5\n3,0\n".encode("latin-1"),
        "[0.5+2i -1.25-0.5i 3+0i]\n",
        "[0.5+2i;-1.25-0.5i;3]",
        "[0.5 2;-1.25 -0.5;3 0]",
        "y = [0.5 2  % first chip\n  -1.25 -0.5\n  3 0];\n",
        "% my pulse\ny = [0.5 + 2i, ...\n     -1.25 - 0.5i, 3].';\n",
        "Q = [2 -0.5 0];\nI = [0.5; -1.25; 3];\n",
        "[ 0.5 +2.j  -1.25-0.5j\n  3.  +0.j ]",
        "array([ 0.5 +2.j , -1.25-0.5j,\n        3.  +0.j ], dtype=complex64)",
        "[(0.5+2j), (-1.25-0.5j), (3+0j)]",
        "[np.complex128(0.5+2j), np.complex128(-1.25-0.5j), np.complex128(3+0j)]",
        "[[0.5, 2], [-1.25, -0.5], [3, 0]]",
        "[[ 0.5   2.  ]\n [-1.25 -0.5 ]\n [ 3.    0.  ]]",
        "[(0.5, 2), (-1.25, -0.5), (3, 0)]",
        "(0.5,2)\n(-1.25,-0.5)\n(3,0)\n",
        "(0.5,2) (-1.25,-0.5) (3,0)",
        "complex(0.5,2), complex(-1.25, -0.5), complex(3,0)",
        "y = [complex(0.5, 2) complex(-1.25, -0.5) ...\n complex(3, 0)];",
        "complex(16)\n0.5,2\n-1.25,-0.5\n3,0\n",
        "```csv\n0.5,2\n-1.25,-0.5\n3,0\n```\n",
        "id,I,Q\n0A,0.5,2\n0B,-1.25,-0.5\n0C,03,00\n",
        "I [V],Q [V]\n0.5,2\n-1.25,-0.5\n3,0\n",
        ",0,1\n0,0.5,2.0\n1,-1.25,-0.5\n2,3.0,0.0\n",
        ",0\n7,(0.5+2j)\n9,(-1.25-0.5j)\n12,(3+0j)\n",
        "0\n(0.5+2j)\n(-1.25-0.5j)\n(3+0j)\n",
        "0,1,2\n(0.5+2j),(-1.25-0.5j),(3+0j)\n",
        ",Unnamed: 0,y\n0,0,(0.5+2j)\n1,1,(-1.25-0.5j)\n2,2,(3+0j)\n",
        '"","V1","V2"\n"1",0.5,2\n"2",-1.25,-0.5\n"3",3,0\n',
        "Var1,Var2\n0.5,2\n-1.25,-0.5\n3,0\n",
        "c1,c2,c3\n0.5+2i,-1.25-0.5i,3\n",
        'note,I,Q\n"a ""good"", 1.5 V",0.5,2\n,-1.25,-0.5\n"1,5",3,0\n',
        "time,I,Q\n2026-01-01 12:00:00,0.5,2\n2026-01-01 12:00:01,-1.25,-0.5\n2026-01-02,3,0\n",
    ],
)
def test_text_as_people_save_it(write, text):
    np.testing.assert_array_equal(read_waveform(write("y.csv", text)), Y)


BAD = [
    ("", "empty"),
    ("real,imag\n", "no numbers"),
    ("1,2\n3,4\n5", "line 3, column 2"),
    ("1,2\n3,4\nend of file\n", "line 3"),
    ("1,O.5\n3,4\n5,6", "line 1, column 2: 'O.5'"),
    ("0.5+2x\n3+1i\n", "line 1"),
    ("1,2\n,4\n", "line 2, column 1: the value is missing"),
    ("1,2\nnan,4\n5,6", "not finite, the first at position 1, 0"),
    ("1,2\n3,inf\n5,6", "not finite"),
    ("I,Q\n0,0\n0,0", "other than zero"),
    ("real,imag\n1,\n2,\n3,", "line 2, column 2: the value is missing"),
    ("real,imag\n1,2\n3", "line 3, column 2: the value is missing"),
    ("real,imag\n1,5,2,5\n3,5,4,5", "line 2 has 4 values"),
    ("1,2\n#DIV/0!,4\n5,6", "'#DIV/0!' is not a number"),
    ("#N/A\n1+2i\n3", "'#N/A' is not a number"),
    ("1,2\n(3.5),4\n5,6", "line 2, column 1"),
    ("0,5\n-0,5\n1,5", "decimal comma"),
    ("0,5\n0,25\n0,5", "decimal comma"),
    ("0,35\n0,05\n0,5", "decimal comma"),
    ("1.234,5;1\n2;3", "thousands"),
    ("I\tQ\n1,956\t-399\n-1,448\t0", "thousands"),
    ("I\tQ\n1,448\t-1,448\n-1,448\t1,448", "thousands"),
    ('I,Q\n"1,956",-399\n"-1,448",0', "thousands"),
    ("amplitude\n1,529\n-2,106\n2,167", "thousands"),
    ("I;Q\n1.956;-399\n-1.448;0", "thousands"),
    ("I;Q\n" + "120;-399\n" * 9000 + "1.956;0", "thousands"),
    ("1,2\n" * 300_000, "the limit is"),
    (bytes(64), "binary"),
    ("1,2,3\n7,5,6\n4,8,9", "--as index,i,q"),
    ("[1+2j 3+4j ... 5+6j]", "shortened"),
    ("[[1, 2], [3, 4], [5, 6]", "cut short"),
    ("[1+2i 3+4i", "cut short"),
    ("[1, , -1, 1]", "missing"),
    ("y = exp(1i*[0 1 2 3]);", "line 1|no numbers"),
    ("y = [1+2i 3+4i 5]';", "conjugate"),
    ("y = conj([1+2i 3+4i 5]);", "line 1|no numbers"),
    ("1 1i -1 -1i", "one number or two"),
    ("j\n1\n-1\n1", "line 1"),
    ("phase_deg\nn/a\n90\n180", "'n/a' is not a number"),
    ("phase_deg\nabout 0\n90\n180", "line 2"),
    ('code\n1\n""\n-1\n', "missing"),
    ('code\n""\n1\n-1\n', "missing"),
    ('my code (V)\n""\n""\n1\n-1\n', "missing"),
    ('""\n1\n-1\n""\n', "missing"),
    ("chip,code\n0,\n1,\n2,\n", "'code' is text"),
    ("amplitude,phase\n1,\n2,\n", "the value is missing"),
    ("time,volt\n0,1\n1,-1\n2,1\nTotal,1", "line 5, 'Total"),
    ("[0 0.5 1]*pi", "line 1|no numbers"),
    ("I,1,2,3,4\nQ,1,2,3", "line 1"),
    ("I,Q,I,Q\n1,2,3,4\n5,6,7,8", "several candidates"),
    ("0095\n000D\nFFDD\n0007", "hexadecimal"),
    ("FFDD\n0095\n0007", "hexadecimal"),
    ("0095\n00E1\n0007", "hexadecimal"),
    ("ffdd ffab\nfabc ffff", "hexadecimal"),
    ("I,Q\n0095,FFDD\n0007,0001", "hexadecimal"),
    ("-complex(1,2)\ncomplex(3,4)\ncomplex(5,6)", "line 1"),
    ("95\n7F\n7", "hexadecimal"),
    ("short x[] = {0x0095, 0x000D, 0xFFDD, 0x0007, 0xFF80};", "hexadecimal"),
    ("I,Q\n16'hFFDD,16'h0007\n16'h0095,16'h000D", "hexadecimal"),
    ("memory_initialization_radix=16;\nvector=\n0095,\n000d,\nffdd;", "hexadecimal"),
    ("[polar(1, 0), polar(1, 2), polar(1, 3)]", "line 1|no numbers"),
    ("11101\n11011\n", "no name says"),
    ("I,Q\nNaN,0\n1,2\n3,4", "not finite"),
    ("I,Q\nNA,0\n1,2\n3,4", "'NA' is not a number"),
    ("chip,phase_deg\n0,\n1,90\n2,0\n3,90\n4,0", "line [23]"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=range(len(BAD)))
def test_bad_text_is_refused_with_the_cause(write, text, message):
    with pytest.raises(InputError, match=f"cannot read .*y.csv: .*({message})"):
        read_waveform(write("y.csv", text))


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (",0,1\n0,1.5,2.0\n1,3.0,4.0\n", [[1.5, 2], [3, 4]]),
        (",a,b\nfirst,1.5,2.0\nsecond,3.0,4.0\n", [[1.5, 2], [3, 4]]),
        ("0,1,2\n1.5,2.0,3.0\n", [[1.5, 2, 3]]),
        ("index,value\n0,1.5\n1,2\n", [[1.5], [2]]),
        ("# imag,real\n1,2\n", [[2 + 1j]]),
        ("0,1,2\n3,4,5\n", [[0, 1, 2], [3, 4, 5]]),
        ("0,1\n0.5,0.25\n", [[0, 1], [0.5, 0.25]]),
        ("101", [[101]]),
    ],
)
def test_a_table_loses_only_the_labels_that_are_marked(write, text, table):
    assert read_table(write("t.csv", text), 100).tolist() == table


@pytest.mark.parametrize(
    ("text", "meant"),
    [("dac\n100\n300\n100", [100, 300, 100]), ("1e3\n3e3\n1e3", [1e3, 3e3, 1e3])],
)
def test_decimal_numbers_are_not_taken_for_hexadecimal(write, text, meant):
    assert read_waveform(write("y.csv", text), form="real").tolist() == meant


LINE = np.random.default_rng(0).normal(0, 9, 4000).view(complex)  # more than the first blocks hold
SPELLINGS = [
    ("I,Q", "{0.real},{0.imag}"),
    ("", "{0.real} {0.imag}"),
    ("I;Q;", "{0.real};{0.imag};\n# a comment"),
    ("note\tI\tQ", "ok\t{0.real}\t{0.imag}"),
    ("", "{0.real}{0.imag:+}i"),
    ("", "({0.real},{0.imag})"),
    ("", "complex({0.real}, {0.imag})"),
]


@pytest.mark.parametrize(("header", "row"), SPELLINGS)
def test_a_long_file_reads_like_a_short_one(write, header, row):
    text = "\n".join([header, *map(row.format, LINE)])
    for spelled in {text, text.replace(".", ",") if ";" in text else text}:
        np.testing.assert_array_equal(read_clutter(write("c.csv", spelled)), [LINE])


@pytest.mark.parametrize("bad", ["1", "1,2,3", "1,", "1,x", "(2.5),1", "#N/A,1", "1_0,1"])
def test_a_fault_deep_in_a_long_file_is_found(write, bad):
    rows = [f"{z.real},{z.imag}" for z in LINE]
    rows[1949] = bad
    with pytest.raises(InputError, match=r"line 1950\b"):
        read_clutter(write("c.csv", "\n".join(rows)))
