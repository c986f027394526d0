"""What was released must keep working: names, arguments and options may be added, never taken away."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import macom
import macom.solver
from macom.cli.main import COMMANDS

RELEASED = Path(__file__).with_name("released_interface.json")


def parts_of(thing):
    if hasattr(thing, "model_fields"):
        return list(thing.model_fields)
    if inspect.isclass(thing):
        return [name for name in (*getattr(thing, "__annotations__", ()), *vars(thing)) if name[0] != "_"]
    return list(inspect.signature(thing).parameters) if callable(thing) else list(thing)


def interface():
    names = {
        f"{m.__name__}.{name}": parts_of(getattr(m, name))
        for m in (macom, macom.solver)
        for name in m.__all__
    }
    for name in COMMANDS:
        options = import_module(f"macom.cli.{name}").command.params
        names[f"macom {name}"] = [
            word for option in options for word in (*option.opts, *option.secondary_opts)
        ]
    return names


def test_nothing_released_has_gone():
    present = interface()
    for name, parts in json.loads(RELEASED.read_text()).items():
        assert [part for part in present[name] if part in parts] == parts, name


def test_everything_public_is_recorded():
    """After adding to the interface, record it: `python -m tests.test_public_interface`."""
    assert interface() == json.loads(RELEASED.read_text())


if __name__ == "__main__":
    lines = (f"  {json.dumps(name)}: {json.dumps(parts)}" for name, parts in interface().items())
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
