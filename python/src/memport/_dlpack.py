"""DLPack, by way of NumPy: its capsule has a deleter in C, which is safe in any thread and at exit."""

import ctypes
from ctypes import c_char_p, c_int32, c_uint8, c_void_p, py_object
from typing import Any

CPU, CUDA = 1, 2

_BFLOAT = 4
_DEVICE, _TYPE_CODE = 8, 20
_TENSOR_IN_VERSIONED = 32

_name_of = ctypes.PYFUNCTYPE(c_char_p, py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_pointer_in = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))


def relabel(capsule: Any, device: tuple[int, int], *, bfloat: bool) -> Any:
    """Corrects the two things that NumPy cannot say: a device, and bfloat16."""
    name = _name_of(capsule)
    tensor = _pointer_in(capsule, name) + (_TENSOR_IN_VERSIONED if name == b"dltensor_versioned" else 0)
    (c_int32 * 2).from_address(tensor + _DEVICE)[:] = list(device)
    if bfloat:
        c_uint8.from_address(tensor + _TYPE_CODE).value = _BFLOAT
    return capsule
