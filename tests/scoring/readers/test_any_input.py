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
