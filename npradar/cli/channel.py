"""``--channel FILE.py:NAME``: running a user's file to get their simulator."""

import sys
from pathlib import Path
from types import ModuleType

from npradar.design.channels.simulator import Simulator, describe_error
from npradar.errors import InputError


def load_simulator(spec: str, chips: int | None) -> Simulator:
    """The function NAME in FILE.py. The file runs as a module, and can import its neighbours."""
    file, _, name = spec.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--channel must be FILE.py:NAME, such as radar.py:channel; got {spec!r}")
    path = Path(file)
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    module = sys.modules["npradar_simulator"] = ModuleType("npradar_simulator")
    module.__file__ = str(path.resolve())
    sys.path.append(str(path.resolve().parent))  # last, so that its neighbours hide no library
    try:
        exec(compile(path.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"loading the simulator {spec} raised {describe_error(error)}") from error
    function = getattr(module, name, None)
    if not callable(function):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise InputError(f"{path} has no function {name}; it defines {', '.join(own) or 'none'}")
    if isinstance(function, type):
        raise InputError(f"{name} is a class; add a line such as channel = {name}(), and name that")
    return Simulator(f"{path.name}:{name}", chips or getattr(function, "chips", 8), function)
