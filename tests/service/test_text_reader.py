import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpc_service.errors import InvalidRequestError
from pgpc_service.files.plan import FilePlan
from pgpc_service.files.reader import read
from pgpc_service.schemas.files import FileChannel
from tests.core.problems import rngs


def values(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read(content, FileChannel(type="matrix", **options)).values.tolist()


SPELLINGS = ["{!r}{:+}i", "{!r}{:+}j", "({!r}{:+}j)", "{:.17E}{:+.17E}i", "{!r}"]
DIALECTS = [(",", "."), (", ", "."), ("\t", "."), ("   ", "."), (";", "."), (";", ","), ("\t", ",")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
TITLES = ["", "Kanal für Sektor 3", "# 1 2 3", "% saved 2026-01-05", "Site A, run B; 28 GHz"]


@settings(max_examples=1500)
@given(rngs, st.sampled_from(DIALECTS), st.sampled_from(SPELLINGS), st.sampled_from(TITLES))
def test_any_way_of_saving_gives_the_same_array(rng, dialect, spelling, title):
    (delimiter, mark), shape = dialect, rng.integers(1, 6, 2)
    array = rng.normal(size=(*shape, 2)).view(complex)[..., 0] * 10.0 ** rng.integers(-9, 3, shape)
    array = array.real if spelling == "{!r}" else array
    rows = [
        [spelling.format(z.real, z.imag).replace(".", mark) for z in row] for row in array.tolist()
    ]
    header, labelled = rng.random(2) < 0.4
    if header:
        rows.insert(0, [f"tx{k}" for k in range(shape[1])])
    if labelled:
        rows = [[f"rx{k}", *row] for k, row in enumerate(rows)]
    lines = [title, *(delimiter.join(row) + delimiter * (rng.random() < 0.2) for row in rows)]
    lines.insert(rng.integers(len(lines) + 1), rng.choice(["", delimiter * 3]))
    content = rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(rng.choice(ENCODINGS))
    # One column with decimal commas and no delimiter at all needs to be told so.
    told = {"decimal": ","} if mark == "," and shape[1] == 1 else {}
    assert values(content, **told) == array.tolist()


@settings(max_examples=1000)
@given(st.text(' \t\n,;"#()+-.0123eijNa', max_size=30))
def test_any_text_is_read_or_refused_for_a_reason(text):
    try:
        assert np.ndim(values(text)) == 2
    except InvalidRequestError as error:
        assert error.__cause__ is None  # noqa: PT017 - either outcome is allowed


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2i  3 - 4i\n-i  2.5j", [[1 + 2j, 3 - 4j], [-1j, 2.5j]]),
        (" (1.0e+00+-2.0e+00j)  (3.0e+00+0.0e+00j)", [[1 - 2j, 3]]),
        ("1 -2\n\u22123 1D-2", [[1, -2], [-3, 0.01]]),
        ('"1,5","2,25"', [[1.5, 2.25]]),
        ("1,5 2,5\n3 4", [[1.5, 2.5], [3, 4]]),
        ("sep=;\n1,5\n2,5", [[1.5], [2.5]]),
        (",0,1\n0,5,6\n1,7,8", [[5, 6], [7, 8]]),
        (",0\n0,5\n1,7", [[5], [7]]),
        ("antenna,gain\n1,0.5\n2,0.25", [[0.5], [0.25]]),
        (",a,b\n0,1.5,2.5\n2,0.3,4.1", [[1.5, 2.5], [0.3, 4.1]]),
        ("rx/tx,tx1,tx2\n1,1.5,2.5\n2,0.3,4.1", [[1.5, 2.5], [0.3, 4.1]]),
        ("rx,0,1\na,1.5,2.5\nb,0.3,4.1", [[1.5, 2.5], [0.3, 4.1]]),
        ("rx,1,2\n1,1.5,2.5\n2,0.3,4.1", [[1.5, 2.5], [0.3, 4.1]]),
        ("Run 3\n1.5 2.5\n0.3 4.1", [[1.5, 2.5], [0.3, 4.1]]),
        ("2024-05-01\n1.5\n0.3", [[1.5], [0.3]]),
        ("a,b\n1,5\n2,7", [[1, 5], [2, 7]]),
        ("Run 7,,\n,5,2\n,3,4", [[5, 2], [3, 4]]),
    ],
)
def test_common_text_formats_give_the_right_values(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("1,2,x\n4,5,6", 'Line 1, value 3 is "x"'),
        ("l.5,2,3\n4,5,6", 'Line 1, value 1 is "l.5"'),
        ("1..5\n2", "Line 1"),
        ("gain\napprox 1.5\n2", "line 2"),
        ('gain\n1\n""\n2', "Line 3 has an empty value"),
        ("a,b,c\n1,2,\n3,4,", 'no value under "c"'),
        ("NA,NA\n1,2", "Line 1"),
        ("1.0e-03 *\n1.5 2.5 3.5", "scale"),
        ("# name: a\n1 2\n# name: b\n3 4", "several"),
        ("#N/A\n2", "Line 1"),
        ("1,2,3\n4,,6", "Line 2, value 2"),
        ("1,2,3\n4,5", "Line 2 has 2 cells"),
        ("1,2\n3,4,5", "Line 2 has 3 cells"),
        ("1,2\n3,4\nend", "Line 3"),
        ("(5),2", "not a number"),
        ("1,5;2.5", "another decimal mark"),
        ('"1,234",5', "thousands"),
        ("0,05\n1,25", "two columns, or one"),
        ("0,1,2\n0.5,0.25,1.5", "skip_rows"),
        ("a,im\n1,2", "in one cell"),
        ("only words", "no rows of numbers"),
        ("\n\n", "no numbers"),
        ("\x01\x02binary", "none of"),
    ],
)
def test_what_could_be_misread_is_refused(text, fix):
    with pytest.raises(InvalidRequestError, match=fix):
        values(text)


def test_options_resolve_ambiguous_text():
    assert values("0,05\n1,25", decimal=",") == [[0.05], [1.25]]
    assert values("0,05\n1,25", decimal=".") == [[0, 5], [1, 25]]
    assert values("0,1,2\n0.5,0.25,1.5", skip_rows=1) == [[0.5, 0.25, 1.5]]
    assert values("f,gain,note\n9,0.5,ok\n8,0.25,", variable="gain") == [[0.5], [0.25]]


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("0,1\n1.5,2.5\n0.3,4.1", "skip_rows"),
        ("0,1,2,3\n4,7,5,1", "skip_rows"),
        ("0\n1.5\n0.25", "skip_rows"),
        ("1,2,3\n1.5,2.5,0.1", "skip_rows"),
        ("0,1.5,2.5\n1,0.3,4.1", "index"),
        ("Gain\n1,5\n0,25", "decimal"),
        ("gain\n1.5\n\n3\n4", "Line 3 is blank"),
        ("\n".join(f"{a},{b},{c},0.5" for a, b, c in np.ndindex(2, 2, 2)), "indices"),
        ("1.5 2\n3 4\n\n5 6\n7 8", "imaginary"),
        ("1,5\n0,25\n3,1", "decimal"),
    ],
)
def test_an_ambiguous_reading_comes_with_a_warning(text, fix):
    problem = {"channel": {"type": "matrix", "values": "amplitude"}, "total_power": 1}
    (warning,) = FilePlan.parse(text.encode(), problem).run()["warnings"]
    assert fix in warning
