import pytest

from macom.exchange.opening import open_model


@pytest.fixture
def convert(tmp_path):
    def converted(file):
        path = tmp_path / "modèle.JSIMG"
        path.write_bytes(file if isinstance(file, bytes) else file.text().encode())
        return open_model(path)

    return converted
