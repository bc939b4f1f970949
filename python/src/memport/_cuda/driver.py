"""The calls of libcuda.so.1 that memport makes. Each raises CudaError unless it succeeds."""

import ctypes
import functools
import os
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_ubyte, c_uint, c_uint64, c_void_p
from typing import Any

from memport._errors import InvalidHandleError, MemportError, UnavailableError

CU_IPC_HANDLE_SIZE = 64
CU_IPC_MEM_LAZY_ENABLE_PEER_ACCESS = 1
CU_POINTER_ATTRIBUTE_BUFFER_ID = 7
CUDA_ERROR_INVALID_VALUE = 1
CUDA_ERROR_OUT_OF_MEMORY = 2
CUDA_ERROR_INVALID_CONTEXT = 201
CUDA_ERROR_INVALID_HANDLE = 400
CUDA_ERROR_CONTEXT_IS_DESTROYED = 709


class IpcHandle(ctypes.Structure):
    _fields_ = (("reserved", c_ubyte * CU_IPC_HANDLE_SIZE),)


_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "cuInit": (c_uint,),
    "cuGetErrorName": (c_int, POINTER(c_char_p)),
    "cuDeviceGetCount": (POINTER(c_int),),
    "cuDeviceGet": (POINTER(c_int), c_int),
    "cuDeviceGetUuid_v2": (POINTER(c_ubyte * 16), c_int),
    "cuDevicePrimaryCtxRetain": (POINTER(c_void_p), c_int),
    "cuDevicePrimaryCtxGetState": (c_int, POINTER(c_uint), POINTER(c_int)),
    "cuCtxPushCurrent_v2": (c_void_p,),
    "cuCtxPopCurrent_v2": (POINTER(c_void_p),),
    "cuCtxSynchronize": (),
    "cuStreamSynchronize": (c_void_p,),
    "cuMemAlloc_v2": (POINTER(c_uint64), c_size_t),
    "cuMemFree_v2": (c_uint64,),
    "cuMemGetInfo_v2": (POINTER(c_size_t), POINTER(c_size_t)),
    "cuMemGetAddressRange_v2": (POINTER(c_uint64), POINTER(c_size_t), c_uint64),
    "cuPointerGetAttribute": (POINTER(c_uint64), c_int, c_uint64),
    "cuMemsetD8_v2": (c_uint64, c_ubyte, c_size_t),
    "cuMemcpyHtoD_v2": (c_uint64, c_void_p, c_size_t),
    "cuMemcpyDtoH_v2": (c_void_p, c_uint64, c_size_t),
    "cuIpcGetMemHandle": (POINTER(IpcHandle), c_uint64),
    "cuIpcOpenMemHandle_v2": (POINTER(c_uint64), IpcHandle, c_uint),
    "cuIpcCloseMemHandle": (c_uint64,),
    "cuIpcOpenEventHandle": (POINTER(c_void_p), IpcHandle),
    "cuEventSynchronize": (c_void_p,),
    "cuEventDestroy_v2": (c_void_p,),
}


class CudaError(MemportError):
    """A failure of the driver that has no more useful type."""

    code = 0


@functools.cache
def _load() -> tuple[dict[str, Any], int]:
    try:
        library = ctypes.CDLL("libcuda.so.1")
        functions = {name: library[name] for name in _SIGNATURES}
    except (OSError, AttributeError) as error:
        raise UnavailableError(
            f"Cannot load the CUDA driver: {error}. Install NVIDIA's driver, or use host."
        ) from error
    for name, function in functions.items():
        function.argtypes = _SIGNATURES[name]
    return functions, os.getpid()


def call(name: str, *arguments: object) -> None:
    functions, loaded_by = _load()
    if loaded_by != os.getpid():
        raise UnavailableError("CUDA does not work in a child forked after it was used. Use the 'spawn' start method.")
    if code := functions[name](*arguments):
        text = c_char_p()
        functions["cuGetErrorName"](code, text)
        error = CudaError(f"The CUDA driver's {name} failed with {(text.value or b'error').decode()} ({code}).")
        error.code = code
        raise error


def result(name: str, *arguments: object) -> int:
    """Makes a call whose first parameter receives a number or a pointer."""
    out = _SIGNATURES[name][0]._type_()
    call(name, out, *arguments)
    return int(out.value or 0)


def ipc_handle(raw: bytes) -> IpcHandle:
    if len(raw) != CU_IPC_HANDLE_SIZE:
        raise InvalidHandleError(
            f"A CUDA IPC handle has {CU_IPC_HANDLE_SIZE} bytes and this one has {len(raw)}. Pass the driver's bytes."
        )
    return IpcHandle.from_buffer_copy(raw)
