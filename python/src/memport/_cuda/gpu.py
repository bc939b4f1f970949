"""A GPU and its memory, in the primary context, which Numba, CuPy and PyTorch share."""

import contextlib
import functools
from collections.abc import Iterator
from ctypes import c_int, c_size_t, c_ubyte, c_uint

from memport._cuda import driver
from memport._cuda.driver import CudaError, call, result
from memport._errors import OutOfSharedMemoryError, StaleHandleError, UnavailableError
from memport._ledger.records import SlabInfo
from memport._memory.device import Access, Device, Memory


@functools.cache
def visible() -> list["Gpu"]:
    try:
        call("cuInit", 0)
        return [Gpu(ordinal) for ordinal in range(result("cuDeviceGetCount"))]
    except CudaError as error:
        raise UnavailableError(f"{error} Check that nvidia-smi works here, and CUDA_VISIBLE_DEVICES.") from error


class Gpu(Device):
    provider = "cuda"
    # The driver packs smaller allocations into blocks of this size, and a handle exposes its whole block.
    granularity = 2 << 20
    alignment = 256
    is_host = False

    def __init__(self, ordinal: int) -> None:
        self.name = f"cuda:{ordinal}"
        self._device = result("cuDeviceGet", ordinal)
        uuid = (c_ubyte * 16)()
        call("cuDeviceGetUuid_v2", uuid, self._device)
        self.id = int.from_bytes(uuid, "big")
        self._context = 0

    def is_active(self) -> bool:
        active = c_int()
        call("cuDevicePrimaryCtxGetState", self._device, c_uint(), active)
        return bool(active)

    @contextlib.contextmanager
    def current(self) -> Iterator[None]:
        """Makes the primary context current, and leaves the thread's own as it was."""
        # It is never released, since that could reset it under memory that other processes hold.
        if not self._context or not self.is_active():
            self._context = result("cuDevicePrimaryCtxRetain", self._device)
        call("cuCtxPushCurrent_v2", self._context)
        try:
            yield
        finally:
            result("cuCtxPopCurrent_v2")

    def free_and_total_bytes(self) -> tuple[int, int]:
        total = c_size_t()
        with self.current():
            return result("cuMemGetInfo_v2", total), total.value

    def allocate(self, segment_name: str, size: int, access: Access, *, pooled: bool) -> Memory:
        with self.current(), contextlib.ExitStack() as undo:
            try:
                address = result("cuMemAlloc_v2", size)
            except CudaError as error:
                if error.code != driver.CUDA_ERROR_OUT_OF_MEMORY:
                    raise
                free, total = self.free_and_total_bytes()
                raise OutOfSharedMemoryError(
                    f"{self.name} is too full: {size} bytes needed, {free} of {total} free. "
                    "Close regions, or trim pools."
                ) from error
            undo.callback(call, "cuMemFree_v2", address)
            call("cuMemsetD8_v2", address, 0, size)
            call("cuStreamSynchronize", None)
            handle = driver.IpcHandle()
            call("cuIpcGetMemHandle", handle, address)
            memory = _DeviceMemory(self, address, size, bytes(handle), "cuMemFree_v2")
            undo.pop_all()
            return memory

    def open(self, raw: bytes, *, read_only: bool) -> Memory:
        with self.current(), contextlib.ExitStack() as undo:
            try:
                address = result(
                    "cuIpcOpenMemHandle_v2", driver.ipc_handle(raw), driver.CU_IPC_MEM_LAZY_ENABLE_PEER_ACCESS
                )
            except CudaError as error:
                if error.code != driver.CUDA_ERROR_INVALID_HANDLE:
                    raise
                raise StaleHandleError(
                    f"{error} Its memory was freed or its exporter has ended. Get a new handle."
                ) from error
            undo.callback(call, "cuIpcCloseMemHandle", address)
            size = c_size_t()
            base = result("cuMemGetAddressRange_v2", size, address)
            memory = _DeviceMemory(self, address, base + size.value - address, raw, "cuIpcCloseMemHandle")
            undo.pop_all()
            return memory

    def borrow(self, info: SlabInfo) -> Memory:
        with self.current():
            return _DeviceMemory(self, info.address, info.size, info.raw, None)

    def read(self, destination: int, source: int, size: int) -> None:
        with self.current():
            call("cuCtxSynchronize")
            call("cuMemcpyDtoH_v2", destination, source, size)

    def write(self, destination: int, source: int, size: int) -> None:
        with self.current():
            call("cuMemcpyHtoD_v2", destination, source, size)
            call("cuStreamSynchronize", None)

    def synchronize(self) -> None:
        with self.current():
            call("cuCtxSynchronize")


class _DeviceMemory(Memory):
    def __init__(self, gpu: Gpu, address: int, size: int, raw: bytes, closing_call: str | None) -> None:
        self.address = address
        self.size = size
        self.raw = raw
        self._gpu = gpu
        self._closing_call = closing_call
        self._events: dict[bytes, int] = {}
        self._buffer_id = self._read_buffer_id()

    def is_lost(self) -> bool:
        # A new context may hand out the same address, but the driver never reuses a buffer's id.
        try:
            if not self._gpu.is_active():
                return True
            with self._gpu.current():
                return self._read_buffer_id() != self._buffer_id
        except CudaError as error:
            if error.code in _NO_SUCH_MEMORY:
                return True
            raise

    def wait_for(self, token: bytes) -> None:
        with self._gpu.current():
            if self._closing_call is None:
                # The driver cannot open its own process's event, and waiting for the device covers it.
                call("cuCtxSynchronize")
                return
            if token not in self._events:
                self._events[token] = result("cuIpcOpenEventHandle", driver.ipc_handle(token))
            call("cuEventSynchronize", self._events[token])

    def close(self) -> None:
        closing_call, self._closing_call = self._closing_call, None
        if closing_call and not self.is_lost():
            # The steps run in reverse, each even if an earlier one failed.
            with self._gpu.current(), contextlib.ExitStack() as steps:
                steps.callback(call, closing_call, self.address)
                for event in self._events.values():
                    steps.callback(call, "cuEventDestroy_v2", event)
                steps.callback(call, "cuCtxSynchronize")

    def _read_buffer_id(self) -> int:
        return result("cuPointerGetAttribute", driver.CU_POINTER_ATTRIBUTE_BUFFER_ID, self.address)


_NO_SUCH_MEMORY = (
    driver.CUDA_ERROR_INVALID_VALUE,
    driver.CUDA_ERROR_INVALID_CONTEXT,
    driver.CUDA_ERROR_CONTEXT_IS_DESTROYED,
)
