import pytest

from sketchlda.client.spelling import as_flag
from sketchlda.errors import spelled


@pytest.fixture(autouse=True)
def messages_name_flags():
    """These tests check messages as a command prints them."""
    with spelled(as_flag):
        yield
