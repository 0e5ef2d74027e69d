"""The reference recordings, which are not part of the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("EUPNEA_REFERENCE_DATA", ROOT.parent / "shared" / "data"))


def reference(relative):
    """A reference file or folder. Without the data the test skips, except in CI."""
    path = DATA / relative
    if not path.exists():
        skip_outside_ci(f"no reference data for {relative}: set EUPNEA_REFERENCE_DATA")
    return path


def skip_outside_ci(reason):
    if os.environ.get("EUPNEA_TEST_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)
