"""The Memport behind the package's functions. It opens at first use."""

import functools
import inspect
from collections.abc import Callable
from multiprocessing.reduction import ForkingPickler
from typing import Any, Concatenate, ParamSpec, TypeVar

from memport._handle import Handle
from memport._memport import Memport
from memport._os.lock import LOCK
from memport._region import Region

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_instance: list[Memport] = []


def instance() -> Memport:
    if not _instance:
        with LOCK:
            if not _instance:
                _instance.append(Memport())
    return _instance[0]


def function_for(method: Callable[Concatenate[Memport, _Parameters], _Result]) -> Callable[_Parameters, _Result]:
    def function(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Result:
        return method(instance(), *arguments, **options)

    dressed: Any = functools.update_wrapper(function, method)
    signature = inspect.signature(method)
    dressed.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
    dressed.__module__, dressed.__qualname__ = "memport", method.__name__
    return function


def _claim(handle: Handle, tag: int) -> Region:
    region = instance().import_region(handle)
    region._tag = tag
    return region


# Only for multiprocessing, whose pickles are loaded once and soon. Any other pickle could outlast a transfer.
ForkingPickler.register(Region, lambda region: (_claim, (region.transfer(), region.tag)))
