import importlib
import os
import subprocess
import sys

import pytest


class Project:
    """Modules with kernels, in a folder of their own and with a cache of their own."""

    def __init__(self, folder):
        self.source, self.cache = folder / "source", folder / "cache"
        self.source.mkdir()

    def write(self, **modules):
        head = "from macom.runtime.kernels import *\nfrom macom.runtime.subroutines import *\n"
        for name, text in modules.items():
            (self.source / f"{name}.py").write_text(f"{head}import numpy as np\n{text}\n")

    def forget(self):
        for path in self.source.glob("*.py"):
            sys.modules.pop(path.stem, None)

    def load(self, name):
        """The module anew, with nothing compiled, as the next run would find it."""
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module(name)

    def start(self, code, **variables):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | variables
        command, pipe = [sys.executable, "-B", "-c", code], subprocess.PIPE
        return subprocess.Popen(command, cwd=self.source, env=environment, stdin=pipe, stdout=pipe, text=True)

    def run(self, code, **variables):
        return self.start(code, **variables).communicate(timeout=300)[0].strip()

    def files(self):
        return sorted(path for path in self.cache.rglob("*") if path.is_file())


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = Project(tmp_path)
    monkeypatch.syspath_prepend(project.source)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("MACOM_NUMBA_INTERNALS", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(project.cache))
    yield project
    project.forget()
