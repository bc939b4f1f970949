"""Mappings, and the atomic 64-bit words and futexes in them."""

import ctypes
import functools
import mmap
import struct
import sys
from collections.abc import Callable
from ctypes import c_bool, c_int, c_long, c_size_t, c_uint64, c_void_p
from typing import Any, NamedTuple, Protocol

from memport._errors import UnavailableError
from memport._os import machine

WORD = (1 << 64) - 1
PLAIN_ACCESS_IS_ORDERED = machine.PROCESSOR == "x86_64"

_SEQ_CST = 5
_SYS_FUTEX = 202 if machine.PROCESSOR == "x86_64" else 98
_FUTEX_WAIT = 0
_FUTEX_WAKE = 1
_MAP_POPULATE = 0x8000

# Passing 64-bit arguments this way takes half the time that declared argument types do.
_wide = c_void_p.from_param
_scratch_word = struct.Struct("Q").pack
"""Returns new bytes each time, which a failed swap may overwrite."""


def _declare(function: Any, result: Any, *arguments: Any) -> Any:
    function.restype = result
    function.argtypes = arguments or None
    return function


machine.require_platform()
libc = ctypes.CDLL(None, use_errno=True)
_mmap = _declare(libc.mmap, c_void_p, c_void_p, c_size_t, c_int, c_int, c_int, c_long)
_munmap = _declare(libc.munmap, c_int, c_void_p, c_size_t)
_futex = _declare(libc["syscall"], c_long, c_long, c_void_p, c_long, c_long, c_void_p)


class _Atomics(NamedTuple):
    load: Callable[[object, int], int]
    store: Callable[[object, object, int], None]
    swap: Callable[[object, bytes, object, int, int], bool]


@functools.cache
def atomics() -> _Atomics:
    try:
        # PyDLL keeps the GIL, which a call this short would otherwise lose to a busy thread for milliseconds.
        library = ctypes.PyDLL("libatomic.so.1")
    except OSError as error:
        raise UnavailableError(
            f"memport needs libatomic ({error}). Install the package libatomic1 (Debian, Ubuntu) or libatomic."
        ) from error
    return _Atomics(
        _declare(library["__atomic_load_8"], c_uint64),
        _declare(library["__atomic_store_8"], None),
        _declare(library["__atomic_compare_exchange_8"], c_bool),
    )


class Mapping:
    """Shared pages that stay mapped until the last reference to this object goes, so nothing can dangle.

    The mmap module would keep a descriptor for each mapping, and cannot map past the end of a file that will grow.
    """

    address = 0

    def __init__(self, descriptor: int, size: int, *, writable: bool, prefault: bool = False) -> None:
        self.size = size
        protection = mmap.PROT_READ | (mmap.PROT_WRITE if writable else 0)
        address = _mmap(None, size, protection, mmap.MAP_SHARED | (_MAP_POPULATE if prefault else 0), descriptor, 0)
        if address == WORD:
            raise OSError(ctypes.get_errno(), "mmap")
        self.address = address

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        # At exit finalizers run in any order, and a later one may still need the pages.
        if self.address and not is_finalizing():
            _munmap(self.address, self.size)


class WordView(Protocol):
    """Words by index. A read is sequentially consistent; a write is seen after all earlier ones."""

    def __getitem__(self, index: int, /) -> int: ...

    def __setitem__(self, index: int, value: int, /) -> None: ...


class _FencedView:
    def __init__(self, mapping: Mapping) -> None:
        self._mapping = mapping
        self._load, self._store, _ = atomics()

    def __getitem__(self, index: int) -> int:
        return self._load(_wide(self._mapping.address + 8 * index), _SEQ_CST)

    def __setitem__(self, index: int, value: int) -> None:
        self._store(_wide(self._mapping.address + 8 * index), _wide(value), _SEQ_CST)


class Words:
    """A mapping's words, by byte offset. A caller validates each offset that it read from shared memory."""

    def __init__(self, mapping: Mapping) -> None:
        self._base = mapping.address
        _, self._store, self._swap = atomics()
        array: Any = (ctypes.c_char * mapping.size).from_address(mapping.address)
        array.mapping = mapping
        self.raw = memoryview(array).cast("B")
        self.view: WordView = self.raw.cast("Q") if PLAIN_ACCESS_IS_ORDERED else _FencedView(mapping)

    def load(self, offset: int) -> int:
        return self.view[offset >> 3]

    def put(self, offset: int, value: int) -> None:
        """A store that later loads may pass."""
        self.view[offset >> 3] = value

    def store(self, offset: int, value: int) -> None:
        self._store(_wide(self._base + offset), _wide(value), _SEQ_CST)

    def swap(self, offset: int, expected: int, value: int) -> bool:
        return self._swap(_wide(self._base + offset), _scratch_word(expected), _wide(value), _SEQ_CST, _SEQ_CST)

    def update(self, offset: int, change: Callable[[int], int]) -> int:
        """Changes a word atomically, and returns its new value."""
        while True:
            old = self.load(offset)
            new = change(old) & WORD
            if self.swap(offset, old, new):
                return new

    def raise_to(self, offset: int, at_least: int) -> None:
        self.update(offset, lambda old: max(old, at_least))

    def put_bytes(self, offset: int, data: bytes) -> None:
        """Writes by words, so that nothing passes the end of a record's last life on aarch64."""
        self.put(offset, len(data))
        for at in range(0, len(data), 8):
            self.put(offset + 8 + at, int.from_bytes(data[at : at + 8], "little"))

    def get_bytes(self, offset: int, limit: int) -> bytes:
        """Reads by words, so that a later check of a record's life cannot pass it on aarch64."""
        length = self.load(offset)
        if length > limit:
            return b""
        return b"".join(self.load(offset + 8 + at).to_bytes(8, "little") for at in range(0, length, 8))[:length]

    def signal(self, offset: int) -> None:
        """Changes the word, so that nobody starts a sleep on its old value, and wakes every sleeper. Bit 0 is kept."""
        old = self.view[offset >> 3]
        while not self.swap(offset, old, (old + 2) & WORD):
            old = self.view[offset >> 3]
        _futex(_SYS_FUTEX, self._base + offset, _FUTEX_WAKE, 0x7FFFFFFF, None)

    def sleep(self, offset: int, expected: int, seconds: float) -> None:
        """Sleeps, without the GIL, while the word is as expected. A signal ends the sleep early."""
        timeout = (c_long * 2)(*divmod(int(seconds * 1e9), 1_000_000_000))
        _futex(_SYS_FUTEX, self._base + offset, _FUTEX_WAIT, expected & 0xFFFFFFFF, timeout)
