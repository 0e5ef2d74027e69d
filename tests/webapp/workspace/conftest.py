import pytest

from tests.webapp.staff import Page


@pytest.fixture
def open_workspace():
    return Page
