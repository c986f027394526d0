"""Set MACOM up if need be, and start it. Arguments are those of `macom`; with none, the editor opens."""

import sys

import environment

if __name__ == "__main__":
    arguments = sys.argv[1:]
    environment.prepare(tests=False)
    if not arguments or arguments[0].lower().endswith((".macom", ".jsimg", ".jmva")):
        environment.provide_qt_libraries()
    environment.run("-P", "-m", "macom", *arguments)
