"""Opening a model in any format that MACOM reads."""

from pathlib import Path

from macom.modelworld.files.model_file import Imported, read
from macom.modelworld.files.recognising import content_of
from macom.modelworld.files.storage import FilePath
from macom.modelworld.problems import ModelError

JMT_SUFFIXES = (".jsimg", ".jsimw", ".jsim", ".jmva")


def is_jmt(path: FilePath) -> bool:
    """Whether the name is that of a JMT file."""
    return Path(path).suffix.lower() in JMT_SUFFIXES


def open_model(path: FilePath) -> Imported:
    """The model in a `.macom` file or in one of JMT's, with the reader's warnings. Raises ModelError."""
    if is_jmt(path):
        from macom.exchange.jmt import import_jsimg

        return import_jsimg(path)
    if (
        Path(path).suffix.lower() in (".mtx", ".tra", ".csv", ".xlsx", ".npy", ".gz")
        and content_of(path) != "model"
    ):
        raise ModelError(f"'{Path(path).name}' is a matrix, not a model. Solve it with `macom chain`.")
    return read(path)
