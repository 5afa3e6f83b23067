import pytest

from tests.display import virtual_display


@pytest.fixture(scope="module")
def display():
    with virtual_display() as display:
        yield display
