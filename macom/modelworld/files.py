"""Reading and writing `.macom` files."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from macom.modelworld.model import Model
from macom.modelworld.problems import ModelError
from macom.modelworld.storage import write_atomically


def loads(text: str) -> Model:
    """The model in this JSON text. Raises ModelError."""
    try:
        return Model.model_validate(json.loads(text))
    except (ValidationError, ValueError) as error:
        raise ModelError(str(error)) from None


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a `.macom` file. Raises ModelError."""
    return loads(Path(path).read_text(encoding="utf-8"))


def _plain(value: Any) -> Any:
    from pydantic import BaseModel

    if isinstance(value, BaseModel):
        return {
            field.serialization_alias or name: _plain(getattr(value, name))
            for name, field in type(value).model_fields.items()
            if name in ("macom", "kind", "type", "elements", "links")
            or getattr(value, name) != field.get_default(call_default_factory=True)
        }
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def dumps(model: Model) -> str:
    """The text of a model's file."""
    return json.dumps(_plain(model), indent=2, ensure_ascii=False) + "\n"


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model to a `.macom` file."""
    write_atomically(path, dumps(model).encode())
