import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fuzz import PARSERS, feed

pytestmark = pytest.mark.parametrize("parser", PARSERS)
TRICKY = [
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"1e308",
    b"99999999",
    b"\0",
    b"\xff\xff\xff\xff",
    b'"',
    b"\n",
    b":",
]
CHANGES = st.tuples(st.floats(0, 1), st.sampled_from(TRICKY) | st.binary(max_size=6), st.booleans())


def test_odd_files_are_refused(parser, tmp_path):
    book = bytearray(PARSERS["workbook"][1][0])
    # The directory's place is overstated, so each member seems to lie before the file's start.
    book[-4] += 1
    stages_in_the_header_alone = b"\x92\x9602\n,32\n,6\n1,90,R\n32\n,6\n1,90,R\n"
    vast_grid = "Seconds,SpO2\n" + "".join(f"{at / 100},96\n" for at in (*range(50), 9_000_000))
    for content in (book, stages_in_the_header_alone, vast_grid.encode()):
        assert not feed(parser, content, tmp_path) or parser in ("times", "lines")


def test_the_seeds_are_read(parser, tmp_path):
    assert all(feed(parser, seed, tmp_path) for seed in PARSERS[parser][1])


@given(data=st.data(), changes=st.lists(CHANGES, min_size=1, max_size=5), cut=st.booleans())
def test_a_changed_file_is_read_or_refused(parser, data, changes, cut):
    content = bytearray(data.draw(st.sampled_from(PARSERS[parser][1])))
    for share, text, overwrites in changes:
        at = int(share * len(content))
        content[at : at + overwrites * len(text)] = text
    with tempfile.TemporaryDirectory() as folder:
        # It raises on anything else, a warning included.
        feed(parser, bytes(content[:at] if cut else content), Path(folder))
