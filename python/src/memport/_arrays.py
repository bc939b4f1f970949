"""Finds the shared memory behind an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from memport import _types
from memport._memory.host import HOST
from memport._os.lock import LOCK
from memport._region import ArrayBase, Region, lent_to_cuda
from memport._types import TensorType


def region_of(array: object) -> Region:
    """Returns a reference to the memory of an array that views a region, with the array's own shape and strides.

    It takes a NumPy array, or a CUDA array that was made from a region or allocated by `memport.numba`.
    """
    if isinstance(array, np.ndarray):
        return _of_host_array(array)
    interface = getattr(array, "__cuda_array_interface__", None)
    if interface is None:
        raise TypeError(f"region_of takes a NumPy or CUDA array, not {type(array).__name__}. See memport.copy_of.")
    return _of_cuda_array(interface)


def _of_host_array(array: NDArray[Any]) -> Region:
    base: object = array
    while isinstance(base, np.ndarray):
        base = base.base
    tensor = TensorType(_types.code_of(array.dtype), array.shape, array.strides)
    if not tensor.nbytes:
        return Region(HOST, None, 0, 0, tensor)
    if not isinstance(base, ArrayBase):
        raise ValueError("The array does not view a region. Share a copy: memport.copy_of(array).")
    slab = base.hold.claim.slab
    offset = array.ctypes.data - tensor.origin - slab.memory.address
    return Region(slab.device, base.hold, offset, tensor.nbytes, tensor, not array.flags.writeable)


def _of_cuda_array(interface: dict[str, Any]) -> Region:
    code, shape = _types.code_of(interface["typestr"]), _types.integers(interface["shape"])
    tensor = TensorType(
        code, shape, _types.integers(interface.get("strides") or _types.dense_strides(code, shape, "C"))
    )
    if interface.get("mask") is not None:
        raise ValueError("A masked CUDA array cannot be shared. Share its data and its mask as two arrays.")
    # An empty array has no address, and so no device.
    if not tensor.nbytes:
        return Region(HOST, None, 0, 0, tensor)
    address, read_only = interface["data"]
    start = int(address) - tensor.origin
    with LOCK:
        for region, (hold, first) in list(lent_to_cuda.items()):
            slab = hold.claim.slab
            # A new context may reuse the addresses of one that was destroyed.
            if first <= start <= first + region.nbytes - tensor.nbytes and not slab.memory.is_lost():
                offset = start - slab.memory.address
                return Region(slab.device, hold, offset, tensor.nbytes, tensor, read_only or region.read_only)
    raise ValueError(
        "The CUDA array does not view a region. Set NUMBA_CUDA_MEMORY_MANAGER=memport.numba before Numba allocates "
        "it, or copy it into a region."
    )
