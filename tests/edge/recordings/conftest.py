import pytest

from edge.errors import InputError
from edge.recordings.reader import read_recording


@pytest.fixture
def read(saved):
    return lambda content, **options: read_recording(saved(content), **options)


@pytest.fixture
def refusal(read):
    def refuse(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return caught.value

    return refuse
