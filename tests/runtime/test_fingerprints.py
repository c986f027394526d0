"""A kernel is compiled again whenever something that it bakes in has changed, in whatever module."""

import pkgutil
from importlib import import_module

import pytest

from tests.runtime.test_cache import called

TUPLE = "from typing import NamedTuple\nclass Pair(NamedTuple): "

# The other module, with a gap; what fills it, first and later; the import; what the kernel returns.
CHANGES = {
    "a number": ("N = {}", "1", "2", "from other import N", "N"),
    "a number in a module": ("N = {}", "1", "2", "import other", "other.N"),
    "a NumPy number": ("N = np.int32({})", "1", "2", "from other import N", "N"),
    "a tuple": ("N = (0, {})", "1", "2", "from other import N", "N[1]"),
    "a long array": ("N = np.zeros(5000); N[2500] = {}", "1", "2", "from other import N", "N[2500]"),
    "a dtype": ("N = np.dtype('i{}')", "1", "2", "from other import N", "np.zeros(1, N).itemsize"),
    "an enum": ("import enum\nclass N(enum.Enum): A = {}", "1", "2", "from other import N", "N.A.value"),
    "a tuple's fields": (
        TUPLE + "{}",
        "a: int; b: int",
        "b: int; a: int",
        "import other",
        "other.Pair(1, 2).a",
    ),
    "a subroutine": ("@subroutine\ndef f(): return {}", "1", "2", "import other", "other.f()"),
    "a shared subroutine": (
        "@shared\ndef put(to): to[0] = {}\n@kernel\ndef f(): to = np.zeros(1); put(to); return to[0]",
        *("1", "2", "import other", "other.f()"),
    ),
    "a default": ("N = {}\n@kernel\ndef f(n=N): return n", "1", "2", "from other import f", "f()"),
    "a closure": ("f = (lambda n: kernel(lambda: n))({})", "1", "2", "from other import f", "f()"),
    "a callee's callee": ("N = {}", "1", "2", "from middle import f", "f()"),
    "a foreign function": ("import numba\nf = numba.njit(lambda: {})", "1", "2", "import other", "other.f()"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_elsewhere_is_seen(project, change):
    other, first, later, importing, expression = CHANGES[change]
    project.write(
        sample=f"{importing}\n@kernel\ndef answer(): return {expression}",
        middle="import other\n@inlined\ndef g(): return other.N\n@subroutine\ndef f(): return g()",
        other=other.format(first),
    )
    assert project.load("sample").answer() == 1
    assert called(project.load("sample").answer) == (1, change == "a foreign function")
    project.write(other=other.format(later))
    assert project.load("sample").answer() == 2


def test_the_fields_of_an_argument_count(project):
    project.write(sample="@kernel\ndef first(pair): return pair.a")
    for fields, answer in (("a: int; b: int", 1), ("b: int; a: int", 2)):
        project.write(other=TUPLE + fields)
        sample = project.load("sample")
        assert sample.first(import_module("other").Pair(1, 2)) == answer


def test_a_change_beside_a_kernel_costs_no_compilation(project):
    text = "def size(): return {}\n@kernel\ndef count(values): return values.size"
    for number, compiled in ((1, True), (22, False)):
        project.write(sample=text.format(number))
        sample = project.load("sample")
        assert called(sample.count, sample.np.zeros(3)) == (3, compiled)


def test_every_kernel_of_macom_can_be_cached():
    """One that reads an `Opaque` value would be compiled on every run."""
    import macom
    from macom.runtime.compiling.fingerprints import declared, fingerprint

    for module in pkgutil.walk_packages(macom.__path__, "macom."):
        if module.name.split(".")[1] not in ("gui", "plots", "cli"):
            import_module(module.name)
    ours = [function for function in declared if function.__module__.startswith("macom.")]
    assert len(set(map(fingerprint, ours))) == len(ours) > 100
