import pytest

import macom
from macom.exchange.opening import open_model


@pytest.fixture
def convert(tmp_path):
    def converted(file):
        path = tmp_path / "modèle.JSIMG"
        path.write_bytes(file if isinstance(file, bytes) else file.text().encode())
        return open_model(path)

    return converted


@pytest.fixture
def agrees(convert):
    """Asserts the values of a file's indices, which are given by the names of their measures."""

    def check(file, indices, **parameters):
        result = macom.solve(convert(file.ask(*indices)).model, parameters=parameters)
        assert result.exact
        assert result.measures == pytest.approx(indices, rel=1e-6)

    return check
