"""One trial: what tells it from another, and running it in a worker."""

import hashlib
import inspect
import io
import math
import os
import pickle
import re
import sys
import traceback
from collections.abc import Callable
from functools import cache, cached_property
from types import ModuleType
from typing import Any

import numpy as np

from npradar.errors import DivergenceError, InputError
from npradar.radar import generator

Result = dict[str, Any]
Trial = Callable[[np.random.Generator], Result]
LIBRARIES = {"npradar", "numpy", "scipy", *sys.stdlib_module_names}
ADVICE = "Define its functions and classes at the top level of a file, and use functools.partial"


class Identity(pickle.Pickler):
    """A ``digest`` of a trial's settings. Unlike a ``repr``, a pickle leaves none of them out."""

    def __init__(self, trial: Trial) -> None:
        super().__init__(data := io.BytesIO())
        self.has_users_code = False
        try:
            pickle.dumps(trial)  # as the workers will get it
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            problem = f"it cannot be sent to the workers ({error})"
            raise InputError(f"{problem}. {ADVICE} in place of a lambda") from None
        self.dump(trial)
        self.digest = hashlib.sha256(data.getvalue()).hexdigest()

    def persistent_id(self, part: Any) -> Any:
        """What stands for a part whose pickle says too little, or varies from run to run."""
        kind: type = type(part)
        if inspect.isfunction(part) or inspect.isclass(part):
            self.has_users_code |= str(part.__module__).split(".")[0] not in LIBRARIES
        if inspect.isfunction(part):  # its defaults are settings too
            signature = re.sub(r" at 0x\w+", "", str(inspect.signature(part)))
            return f"{part.__module__}.{part.__qualname__}{signature}"
        if isinstance(part, set | frozenset):
            return kind, sorted(part, key=repr)
        if cached := _cached_properties(kind):
            return kind, {name: value for name, value in vars(part).items() if name not in cached}
        return None


@cache
def _cached_properties(kind: type) -> set[str | None]:
    members = [member for base in kind.__mro__ for member in vars(base).values()]
    return {member.attrname for member in members if isinstance(member, cached_property)}


def users_modules() -> dict[str, ModuleType]:
    """The loaded modules that belong to no library."""
    found = {}
    for name, module in sys.modules.copy().items():
        if name.split(".")[0] not in LIBRARIES:
            file = str(inspect.getattr_static(module, "__file__", ""))
            if "-packages" not in file and os.path.isfile(file):
                found[name] = module
    return found


def users_variables() -> dict[str, str]:
    """How each variable at the top level of those modules reads. Workers have their own."""
    with np.printoptions(formatter={"all": repr}, threshold=1000, edgeitems=3, linewidth=80):
        return {
            f"{name} in {module.__file__}": repr(value)
            for module in users_modules().values()
            for name, value in vars(module).copy().items()
            if not name.startswith("__")
        }


def attempt(pickled_trial: bytes, seed: int, index: int) -> Result:
    """A worker's part. Any failure leaves as one of our errors, which can always be sent back."""
    try:
        trial = pickle.loads(pickled_trial)
    except Exception as error:
        raise InputError(f"a worker cannot load it ({error}). {ADVICE}") from None
    # A trial may draw without its generator, as scipy.stats does by default.
    np.random.seed([*divmod(seed, 2**32), index])  # noqa: NPY002
    try:
        result = trial(generator(seed, index, 0))
    except DivergenceError as error:
        raise DivergenceError(str(error)) from None
    except InputError as error:
        raise InputError(str(error)) from None
    except BaseException as error:  # which includes sys.exit()
        what = "".join(traceback.format_exception_only(error))
        where = "".join(traceback.format_tb(error.__traceback__)[1:])
        raise InputError(f"it raised {what}{where}".rstrip()) from None
    if not isinstance(result, dict):
        raise InputError(f"a trial must return a dict of results; got {type(result).__name__}")
    return {str(name): encoded(value, name) for name, value in result.items()}


def encoded(value: Any, result_name: object = None) -> Any:
    """A value in JSON's own types. Any other becomes text, but is refused in a trial's result."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [encoded(item, result_name) for item in value]
    if isinstance(value, dict):
        return {str(key): encoded(item, result_name) for key, item in value.items()}
    if isinstance(value, complex):
        return {"__complex__": encoded([value.real, value.imag], result_name)}
    if isinstance(value, int | str | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if result_name is None:
        return str(value)
    got = value if isinstance(value, float) else type(value).__name__
    raise InputError(f"result {result_name!r} must be finite numbers, arrays or text; got {got}")
