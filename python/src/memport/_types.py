"""Element types and tensor types, and how they map to NumPy's."""

import functools
import math
import operator
import struct
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike

Shape = SupportsIndex | Sequence[SupportsIndex]
Order = Literal["C", "F"]

MAX_RANK = 32
_LARGEST = (1 << 63) - 1


class Element(NamedTuple):
    name: str
    size: int
    typestr: str
    """NumPy's code for it, or for unsigned integers of its size if NumPy has none."""


# An element's position is its code in handles and channels.
ELEMENTS = (
    Element("bool", 1, "|b1"),
    Element("int8", 1, "|i1"),
    Element("uint8", 1, "|u1"),
    Element("int16", 2, "<i2"),
    Element("uint16", 2, "<u2"),
    Element("int32", 4, "<i4"),
    Element("uint32", 4, "<u4"),
    Element("int64", 8, "<i8"),
    Element("uint64", 8, "<u8"),
    Element("float16", 2, "<f2"),
    Element("bfloat16", 2, "<u2"),
    Element("float32", 4, "<f4"),
    Element("float64", 8, "<f8"),
    Element("complex64", 8, "<c8"),
    Element("complex128", 16, "<c16"),
    Element("float128", 16, "<f16"),
    Element("complex256", 32, "<c32"),
    Element("byte_string", 4, "<u4"),
)
_CODES = {element.name: code for code, element in enumerate(ELEMENTS)}
UINT8, BFLOAT16, BYTE_STRING = _CODES["uint8"], _CODES["bfloat16"], _CODES["byte_string"]


class TensorType:
    """An element type, a shape and strides in bytes. Immutable; the factories below cache it."""

    __slots__ = ("code", "element", "nbytes", "origin", "packed", "shape", "strides")

    def __init__(self, code: int, shape: tuple[int, ...], strides: tuple[int, ...]) -> None:
        self.code = code
        self.element = ELEMENTS[code]
        self.shape = shape
        self.strides = strides
        if len(shape) > MAX_RANK:
            raise ValueError(f"A tensor has at most {MAX_RANK} dimensions, not {len(shape)}; merge some of them")
        if len(strides) != len(shape):
            raise ValueError(f"Shape {shape} needs {len(shape)} strides, but {len(strides)} were given")
        if any(length < 0 for length in shape):
            raise ValueError(f"Shape {shape} has a negative dimension; give each its real length")
        reaches = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
        count = math.prod(shape)
        self.nbytes = self.element.size + sum(map(abs, reaches)) if count else 0
        """From the start of the lowest element to the end of the highest, gaps included."""
        self.origin = -sum(min(reach, 0) for reach in reaches) if count else 0
        """Where the element at index zero lies."""
        if max(count, self.nbytes, *shape, *map(abs, strides)) > _LARGEST:
            raise ValueError(f"The size of {self.element.name}{list(shape)} overflows 63 bits; check the shape")
        if code == BYTE_STRING and not self.is_dense("C"):
            raise ValueError("Byte strings vary in length and have no strides; give none")
        axes = [number for axis in zip(shape, strides, strict=True) for number in axis]
        self.packed = struct.pack(f"<{1 + len(axes)}q", code | len(shape) << 8, *axes)
        """Its form in a channel's message."""

    def __str__(self) -> str:
        layout = "" if self.is_dense("C") else " in Fortran order" if self.is_dense("F") else None
        return f"{self.element.name}{list(self.shape)}" + (
            f" strides {list(self.strides)}" if layout is None else layout
        )

    def fits(self, size: int) -> bool:
        return self.nbytes <= size if self.code == BYTE_STRING else self.nbytes == size

    def is_dense(self, order: Order) -> bool:
        expected = dense_strides(self.code, self.shape, order)
        return not self.nbytes or all(
            length == 1 or stride == dense
            for length, stride, dense in zip(self.shape, self.strides, expected, strict=True)
        )

    def dtype(self) -> np.dtype[Any]:
        if self.code == BYTE_STRING:
            raise TypeError(f"NumPy has no type for {self}. Read its bytes: region.view(region.nbytes, 'uint8').")
        if self.code != BFLOAT16:
            return np.dtype(self.element.typestr)
        try:
            import ml_dtypes
        except ImportError:
            raise TypeError(
                f"NumPy has no type for {self}. Install ml_dtypes, use torch.from_dlpack(region), "
                "or read its bits: region.view(region.shape, 'uint16')."
            ) from None
        bfloat16: np.dtype[Any] = np.dtype(ml_dtypes.bfloat16)
        return bfloat16


def code_of(dtype: DTypeLike) -> int:
    if isinstance(dtype, str) and dtype in _CODES:
        return _CODES[dtype]
    resolved = np.dtype(dtype)
    if resolved.name not in _CODES:
        raise TypeError(f"memport has no element type for {resolved}. Use a plain number type or bool.")
    if not resolved.isnative:
        raise TypeError(f"Shared memory is little-endian, and {resolved} is not. Use {resolved.name}.")
    return _CODES[resolved.name]


def dense_strides(code: int, shape: tuple[int, ...], order: str) -> tuple[int, ...]:
    if order not in ("C", "F"):
        raise ValueError(f"There is no order {order!r}; give 'C' or 'F'")
    strides, stride = [], ELEMENTS[code].size
    for length in shape if order == "F" else reversed(shape):
        strides.append(stride)
        stride *= max(length, 1)
    return tuple(strides if order == "F" else reversed(strides))


def integers(numbers: Shape) -> tuple[int, ...]:
    given: Any = numbers
    try:
        return tuple(map(operator.index, given))
    except TypeError:
        return (operator.index(given),)


@functools.lru_cache(maxsize=1024)
def _dense(shape: tuple[int, ...], dtype: Any, order: str) -> TensorType:
    code = code_of(dtype)
    return TensorType(code, shape, dense_strides(code, shape, order))


def dense(shape: Shape, dtype: DTypeLike, order: Order = "C") -> TensorType:
    """Returns the type of a region that is made from a shape alone."""
    key: Any = np.dtype(dtype) if type(dtype) in (list, dict) else dtype
    tensor = _dense((shape,) if type(shape) is int else integers(shape), key, order)
    if tensor.code == BYTE_STRING and tensor.nbytes:
        raise ValueError(f"The shape of {tensor} does not give its size. Allocate bytes, then call view.")
    return tensor


@functools.lru_cache(maxsize=1024)
def plain_bytes(size: int) -> TensorType:
    return TensorType(UINT8, (size,), (1,))


@functools.lru_cache(maxsize=1024)
def unpack(packed: bytes) -> TensorType:
    word, *axes = struct.unpack(f"<{len(packed) // 8}q", packed)
    if word & 0xFF >= len(ELEMENTS) or word >> 8 != len(axes) // 2:
        raise ValueError(f"element type {word & 0xFF} and rank {word >> 8}")
    return TensorType(word & 0xFF, tuple(axes[::2]), tuple(axes[1::2]))
