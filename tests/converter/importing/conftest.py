import pytest


@pytest.fixture
def converted(monkeypatch):
    """Converts in this process, which has TensorFlow loaded already, and lists the files that it converted."""
    from converter.importing import job
    from converter.importing.conversion import Conversion

    names = []

    def here(_self, work, path):
        names.append(work.path.name)
        job._convert(work, path)

    monkeypatch.setattr(Conversion, "_in_child", here)
    return names
