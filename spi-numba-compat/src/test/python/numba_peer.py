"""A process with only Numba. It prints the value of each expression that its test sends, one a line."""

import pickle
import sys

import numpy as np
from numba import cuda
from numba.cuda.cudadrv import driver

kept = []


def grid(order="C"):
    return np.arange(24, dtype="f4").reshape(4, 6).copy(order=order)


def on_device(host, device=0):
    with cuda.gpus[device]:
        kept.append(cuda.to_device(host))
        cuda.synchronize()
    return kept[-1]


def export(array, protocol=None, device=0):
    with cuda.gpus[device]:
        return pickle.dumps(array.get_ipc_handle(), protocol).hex()


def export_bytes(array):
    return pickle.dumps(cuda.current_context().get_ipc_handle(array.gpu_data)).hex()


def elements(array):
    if all(stride >= 0 for stride in array.strides):
        return array.copy_to_host().ravel().tolist()
    # Numba cannot copy a reversed view, so this addresses each element as a kernel would.
    found = np.empty(array.size, array.dtype)
    for i, index in enumerate(np.ndindex(array.shape)):
        at = int(np.dot(index, array.strides))
        driver.device_to_host(found[i:], array.gpu_data.view(at, at + found.itemsize), found.itemsize)
    return found.tolist()


def load(text):
    return pickle.loads(bytes.fromhex(text))


def read(text, device=0):
    with cuda.gpus[device], load(text) as array:
        return f"{array.dtype}{list(array.shape)} {list(array.strides)} {elements(array)}"


def read_bytes(text):
    handle = load(text)
    try:
        return elements(handle.open_array(cuda.current_context(), (handle.size // 4,), np.dtype("f4")))
    finally:
        handle.close()


def read_raw(text, shape, strides, offset):
    with cuda.open_ipc_array(bytes.fromhex(text), shape, np.dtype("f4"), strides, offset) as array:
        return elements(array)


def zero(text, device=0):
    with cuda.gpus[device], load(text) as array:
        array.copy_to_device(np.zeros(array.shape, array.dtype))
        cuda.synchronize()


def read_described(text, base, description):
    """Reads through a description, once its address is moved from the other process's mapping to this one's."""
    with load(text) as whole:
        address, read_only = description["data"]
        moved = address - base + whole.__cuda_array_interface__["data"][0]
        return elements(cuda.from_cuda_array_interface({**description, "data": (moved, read_only)}))


for line in sys.stdin:
    print(eval(line), flush=True)
