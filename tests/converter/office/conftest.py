import pytest

from tests.converter.office.made_up import Study


@pytest.fixture
def study(tmp_path):
    """A study that asks for no checks of its meters."""
    return Study(tmp_path, check_days=None)
