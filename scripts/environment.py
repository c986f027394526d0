"""Sets up the checkout's own Python environment, `.venv`, from a bare Python with pip.

Run by itself, it passes its arguments to that environment's Python: `python3 scripts/environment.py -m mypy`.
"""

import hashlib
import os
import re
import runpy
import signal
import subprocess
import sys
import venv
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# It names what is installed, and is written last. Without it, the environment cannot be trusted.
STAMP = VENV / "installed.txt"
# The versions that pip must install, where it is not free to choose.
PINS = []


def say(message):
    print(message, file=sys.stderr, flush=True)


def fingerprint():
    """What an installation depends on. A moved checkout or another Python needs a new one."""
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    return [project, hashlib.sha256(os.fsencode(ROOT) + sys.version.encode()).hexdigest()]


def lowest_versions(project):
    """`name==version` for each lower bound in the table [project] of pyproject.toml."""
    extras = project.get("optional-dependencies", {}).values()
    pins = []
    for requirement in (*project["dependencies"], *(each for extra in extras for each in extra)):
        wanted, semicolon, condition = requirement.partition(";")
        if bound := re.match(r"([\w.-]+).*?[>~]=\s*([\w.]+)", wanted):
            pins.append(f"{bound[1]}=={bound[2]}{semicolon}{condition}")
        elif requirement in project["dependencies"] and not condition:
            sys.exit(f"The dependency '{requirement}' has no lower bound. Give it one in pyproject.toml.")
    return pins


def choose_lowest():
    """Turn to a second environment, with the lowest versions that pyproject.toml allows."""
    global VENV, PYTHON, STAMP, PINS
    if sys.version_info[:2] != OLDEST_PYTHON:
        sys.exit("The lowest versions include Python's. Run this with python{}.{}.".format(*OLDEST_PYTHON))
    import tomllib

    PINS = lowest_versions(tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"])
    lowest = ROOT / ".venv-lowest"
    VENV, PYTHON, STAMP = lowest, lowest / PYTHON.relative_to(VENV), lowest / STAMP.name


def create():
    """Make an empty environment. Debian's Python lacks `ensurepip`, and then the outer pip serves."""
    builder = venv.EnvBuilder(clear=True, symlinks=os.name != "nt")
    builder.create(VENV)
    subprocess.call([PYTHON, "-m", "ensurepip"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def pip():
    for command in ([PYTHON, "-m", "pip"], [sys.executable, "-m", "pip", "--python", PYTHON]):
        if not subprocess.call([*command, "--version"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            return command
    sys.exit("This Python has no pip. Install it; on Debian or Ubuntu: sudo apt-get install python3-venv")


def install(tests):
    """Bring the environment up to date, with the test tools if wanted or there. Says whether it had to."""
    installed = STAMP.read_text().split() if STAMP.exists() and PYTHON.exists() else []
    wanted = fingerprint() + ["test"] * (tests or "test" in installed)
    if installed == wanted:
        return False
    say(f"Installing MACOM into {VENV}. This happens once, and takes a minute or two.")
    STAMP.unlink(missing_ok=True)
    if installed[1:2] != wanted[1:2]:
        create()
    target = ".[test]" if "test" in wanted else "."
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary", "--no-compile"]
    if PINS:
        (VENV / "pins.txt").write_text("\n".join(PINS))
        options += ["--constraint", VENV / "pins.txt"]
    options += ["--editable", target]
    if subprocess.call([*pip(), "install", *options], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. Mend the cause and run this again.")
    STAMP.write_text("\n".join(wanted))
    return True


def compile_sources(libraries):
    """Where Python writes no bytecode, every start would. pip would use one core, and leave out MACOM."""
    folders = ["-j0", "-x", r"site-packages.*[/\\]tests[/\\]", VENV] if libraries else []
    subprocess.call([PYTHON, "-m", "compileall", "-qq", *folders, ROOT / "macom"])


def provide_qt_libraries(qt_platform=None):
    """Install what Qt lacks if we may. Otherwise stop, with the line that installs it."""
    libraries = runpy.run_path(str(ROOT / "macom" / "gui" / "start" / "system_libraries.py"))
    qt_platform = qt_platform or libraries["platform"]() or "xcb"
    if lacking := libraries["missing"](qt_platform):
        libraries["install"](lacking)
    if lacking := libraries["missing"](qt_platform):
        say(libraries["install_advice"](lacking))
        if lacking != [libraries["FONTS"]]:
            sys.exit(2)


def prepare(tests):
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"MACOM needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    try:
        compile_sources(libraries=install(tests))
    except OSError as error:
        sys.exit(f"Cannot set up {VENV}: {error}. Use a writable folder on a disk with 2 GB free.")
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run the command again to finish the installation.")


def run(*arguments):
    """Hand over to the environment's Python."""
    os.environ["PATH"] = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", os.defpath)])
    if os.name != "nt":
        os.execv(PYTHON, [PYTHON, *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)  # the child gets Ctrl-C too, and decides
    sys.exit(subprocess.call([PYTHON, *arguments]))


if __name__ == "__main__":
    prepare(tests=True)
    run(*sys.argv[1:])
