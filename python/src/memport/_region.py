"""A region, and the arrays that view it."""

import operator
import weakref
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from memport import _dlpack, _handle, _types
from memport._errors import AccessDeniedError, StaleHandleError, UnavailableError
from memport._handle import Fields, Handle
from memport._ledger.layout import TICKET, held_by
from memport._ledger.records import READ_ONLY
from memport._memory import holds
from memport._memory.device import Device
from memport._memory.holds import Hold
from memport._os import machine
from memport._os.lock import LOCK, is_locked_by_this_thread
from memport._types import Shape, TensorType

lent_to_cuda: "weakref.WeakKeyDictionary[Region, tuple[Hold, int]]" = weakref.WeakKeyDictionary()
"""The memory and address of each region whose CUDA array interface has been read."""


class ArrayBase:
    """The `base` of an array, which keeps the memory for as long as the array lives."""

    __slots__ = ("__array_interface__", "hold")

    def __init__(self, hold: Hold, interface: dict[str, Any]) -> None:
        self.hold = hold
        self.__array_interface__ = interface


class Region:
    """A reference to shared memory, with a shape and an element type.

    The reference is dropped once the region is closed or collected, and every array and view made from it is gone.
    Any thread may use it. After `close`, each method that touches the memory raises ValueError.
    """

    __slots__ = (
        "__weakref__",
        "_closed",
        "_device",
        "_hold",
        "_mapped",
        "_offset",
        "_read_only",
        "_size",
        "_tag",
        "_type",
    )

    def __init__(
        self,
        device: Device,
        hold: Hold | None,
        offset: int,
        size: int,
        tensor: TensorType | None,
        read_only: bool = False,
        tag: int = 0,
    ) -> None:
        """Not for users: regions come from a Memport, a pool, a receiver or a catalog."""
        self._device = device
        self._hold = hold
        self._offset = offset
        self._size = size
        self._type = tensor
        self._read_only = read_only
        self._tag = tag
        self._closed = self._mapped = False

    @property
    def nbytes(self) -> int:
        """The bytes from the start of the lowest element to the end of the highest, gaps included."""
        return self._size

    @property
    def shape(self) -> tuple[int, ...]:
        return self._tensor().shape

    @property
    def strides(self) -> tuple[int, ...]:
        """In bytes."""
        return self._tensor().strides

    @property
    def dtype(self) -> np.dtype[Any]:
        """Raises TypeError for byte strings, and for bfloat16 unless ml_dtypes is installed."""
        return self._tensor().dtype()

    @property
    def element_type(self) -> str:
        """The name of the element type, whether or not NumPy has it."""
        return self._tensor().element.name

    @property
    def device(self) -> str:
        """Either "host" or "cuda:N"."""
        return self._device.name

    @property
    def tag(self) -> int:
        """The tag of the message that brought it, or 0."""
        return self._tag

    @property
    def read_only(self) -> bool:
        return self._read_only

    @property
    def closed(self) -> bool:
        return self._closed

    def numpy(self) -> NDArray[Any]:
        """Returns a view of host memory, with no copy. The array keeps the memory, even past `close`."""
        if not self._device.is_host:
            raise UnavailableError(f"The host cannot read {self}. Use copy_to_host(), or its CUDA array interface.")
        return self._typed_array(self._mappable())

    def copy_to_host(self) -> NDArray[Any]:
        """Returns a private copy, from any device."""
        if self._device.is_host:
            return self._typed_array(self._usable()).copy(order="K")
        tensor, span = self._tensor(), np.empty(self._size, np.uint8)
        if hold := self._usable():
            try:
                self._device.read(span.ctypes.data, self._address(hold), self._size)
            finally:
                # The exporter may have died during the copy, and then neither the bytes nor an error mean anything.
                hold.claim.require_usable()
        return np.ndarray(tensor.shape, tensor.dtype(), span, tensor.origin, tensor.strides)

    def copy_from(self, values: ArrayLike) -> None:
        """Fills it from host values, on any device, broadcasting and casting as `numpy.copyto` does."""
        if self._read_only:
            raise AccessDeniedError(f"Cannot write to {self}. Write to a copy, or get a writable handle.")
        if self._device.is_host:
            np.copyto(self._typed_array(self._usable()), values)
            return
        hold, tensor = self._usable(), self._tensor()
        span = np.empty(self._size, np.uint8)
        staged = np.ndarray(tensor.shape, tensor.dtype(), span, tensor.origin, tensor.strides)
        if not tensor.is_dense("C") and not tensor.is_dense("F"):
            raise ValueError(f"Cannot copy into {self}, whose gaps others may be using. Copy into a dense region.")
        np.copyto(staged, values)
        if hold:
            try:
                self._device.write(self._address(hold), span.ctypes.data, self._size)
            finally:
                hold.claim.require_usable()

    def view(
        self, shape: Shape, dtype: DTypeLike = "uint8", *, offset: int = 0, strides: Shape | None = None
    ) -> "Region":
        """Returns another reference, to a part of this region as a tensor. Offset and strides are in bytes.

        The offset is that of the part's lowest byte. A view of byte strings takes all bytes from there on.
        """
        code, lengths, offset = _types.code_of(dtype), _types.integers(shape), operator.index(offset)
        steps = _types.dense_strides(code, lengths, "C") if strides is None else _types.integers(strides)
        tensor = TensorType(code, lengths, steps)
        if not 0 <= offset <= self._size - tensor.nbytes:
            raise ValueError(
                f"{tensor.nbytes} bytes at offset {offset} do not fit in {self}, which has {self._size}. "
                "Correct the range, or use a larger region."
            )
        size = self._size - offset if code == _types.BYTE_STRING else tensor.nbytes
        return self._derive(offset, size, tensor, self._read_only)

    def retain(self, *, read_only: bool = False) -> "Region":
        """Returns another reference to the same memory, which stays open when this one closes."""
        return self._derive(0, self._size, self._type, self._read_only or read_only)

    def export(self) -> Handle:
        """Returns a handle that any number of processes may import while someone holds the region."""
        return _handle.wrap(self._describe())

    def transfer(self, timeout: float | None = None) -> Handle:
        """Returns a handle that carries one reference to its first import, and expires after `timeout` seconds."""
        millis = None if timeout is None else machine.whole_millis(timeout, "transfer's timeout")
        hold, fields = self._pin(), self._describe()
        if hold is None:
            return _handle.wrap(fields)
        slab = hold.claim.slab
        with LOCK:
            deadline = machine.deadline_in(slab.seat.transfer_millis if millis is None else millis)
            ticket = TICKET | held_by(deadline, slab.ledger.holders.nonce())
            return _handle.wrap(fields._replace(kind=_handle.TRANSFER, cell=hold.claim.share(ticket), ticket=ticket))

    def close(self) -> None:
        """Drops this reference. It never waits for another process, and a second call does nothing."""
        self._closed = True
        if self._hold is None or is_locked_by_this_thread():
            self._hold = None
            return
        # Released here and not in the hold's finalizer, which would swallow a KeyboardInterrupt.
        with LOCK:
            self._hold = None
            holds.release_pending()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        array = self.numpy()
        if copy is False and dtype is not None and np.dtype(dtype) != array.dtype:
            raise ValueError(f"{self} cannot become {np.dtype(dtype)} without a copy")
        return array.astype(array.dtype if dtype is None else dtype, copy=bool(copy))

    def __dlpack_device__(self) -> tuple[int, int]:
        return (_dlpack.CPU, 0) if self._device.is_host else (_dlpack.CUDA, int(self.device.partition(":")[2]))

    def __dlpack__(self, *, stream: Any = None, dl_device: Any = None, copy: bool | None = None, **options: Any) -> Any:
        """The consumer's tensor keeps the memory. The exporter's work is finished first, whatever the stream."""
        tensor = self._tensor()
        if copy or tensor.code == _types.BYTE_STRING or dl_device not in (None, self.__dlpack_device__()):
            raise BufferError(f"DLPack can only share {self} as it is, and only numbers. Use copy_to_host().")
        capsule = self._array(self._mappable(), tensor).__dlpack__(**options)
        return _dlpack.relabel(capsule, self.__dlpack_device__(), bfloat=tensor.code == _types.BFLOAT16)

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        """Its consumers keep only this object, so from now on the memory stays until this object is collected."""
        if self._device.is_host:
            raise AttributeError(f"{self} is host memory and has no CUDA array interface; use numpy()")
        tensor = self._tensor()
        if hold := self._mappable():
            with LOCK:
                lent_to_cuda[self] = hold, self._address(hold)
        return {
            "shape": tensor.shape,
            "strides": None if tensor.is_dense("C") else tensor.strides,
            "typestr": tensor.dtype().str,
            "data": (self._address(hold) + tensor.origin if hold and self._size else 0, self._read_only),
            "stream": None,
            "version": 3,
        }

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"Cannot pickle or copy {self}. Pass region.transfer(), or use retain() or copy_to_host().")

    def __repr__(self) -> str:
        notes = " (read-only)" * self._read_only + " (closed)" * self._closed
        return f"<Region {self._tensor()} on {self.device}{notes}>"

    def _tensor(self) -> TensorType:
        return self._type or _types.plain_bytes(self._size)

    def _pin(self) -> Hold | None:
        """Returns what keeps the memory, whoever closes the region meanwhile, or None if it was made empty."""
        hold = self._hold
        if self._closed:
            raise ValueError(f"{self} cannot be used. Keep it open, or take another reference with retain().")
        return hold

    def _usable(self) -> Hold | None:
        hold = self._pin()
        if hold is not None:
            hold.claim.require_usable()
        return hold

    def _mappable(self) -> Hold | None:
        hold = self._usable()
        if hold is not None:
            claim = hold.claim
            if not (claim.handed_over or self._mapped) and claim.slab.ledger.records.is_withdrawn(claim.block):
                raise StaleHandleError(f"Cannot map {self}: a catalog has freed it. Map it before the free.")
            self._mapped = True
        return hold

    def _address(self, hold: Hold) -> int:
        return hold.claim.slab.memory.address + self._offset

    def _typed_array(self, hold: Hold | None) -> NDArray[Any]:
        tensor = self._type or _types.plain_bytes(self._size)
        array = self._array(hold, tensor)
        return array.view(tensor.dtype()) if tensor.code in (_types.BFLOAT16, _types.BYTE_STRING) else array

    def _array(self, hold: Hold | None, tensor: TensorType) -> NDArray[Any]:
        if hold is None or not self._size:
            empty = np.empty(tensor.shape, tensor.element.typestr)
            empty.flags.writeable = not self._read_only
            return empty
        interface = {
            "data": (hold.claim.slab.memory.address + self._offset + tensor.origin, self._read_only),
            "shape": tensor.shape,
            "strides": tensor.strides,
            "typestr": tensor.element.typestr,
            "version": 3,
        }
        return np.asarray(ArrayBase(hold, interface))

    def _derive(self, offset: int, size: int, tensor: TensorType | None, read_only: bool) -> "Region":
        region = Region(self._device, self._pin(), self._offset + offset, size, tensor, read_only, self._tag)
        region._mapped = self._mapped
        return region

    def _describe(self) -> Fields:
        hold, device = self._pin(), self._device
        if hold is None:
            return Fields(
                _handle.EMPTY, self._read_only, machine.boot_id(), device.provider, device.id, 0, 0, self._tensor()
            )
        hold.claim.prepare_for_peer()
        slab = hold.claim.slab
        return Fields(
            kind=_handle.EXPORT,
            read_only=self._read_only or bool(slab.info.flags & READ_ONLY),
            machine=machine.boot_id(),
            provider=slab.info.provider,
            device=slab.info.device,
            offset=self._offset,
            size=self._size,
            type=self._type,
            namespace=slab.ledger.namespace,
            ledger_id=slab.ledger.id,
            slab=slab.ref,
            block=hold.claim.block,
            raw=slab.info.raw,
        )
