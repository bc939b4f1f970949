"""Moves a file into a region and back, a piece at a time."""

import contextlib
import hashlib
import math
import os
import shutil
import stat
import sys
import tempfile
import tokenize
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from memport import Memport, Region, _types

_PIECE = 4 << 20
_LONGEST_HEADER = 64 << 10


def is_npy(name: str) -> bool:
    return name.lower().endswith(".npy")


def load(name: str, port: Memport, device: str) -> Region:
    with _seekable(name) as file:
        shape, is_fortran, dtype = _header(name, file) if is_npy(name) else ((_left_in(file),), False, np.dtype("u1"))
        needed, left = math.prod(shape) * dtype.itemsize, _left_in(file)
        if needed != left:
            raise ValueError(f"{name} has {left} bytes of data, but its header describes {needed}. Save it again.")
        native = dtype.newbyteorder("=")
        region = port.allocate(shape, native, order="F" if is_fortran else "C", device=device)
        for offset in range(0, needed, _PIECE):
            size = min(_PIECE, needed - offset)
            if len(piece := file.read(size)) != size:
                raise ValueError(f"{name} was cut while it was being read. Try again once it is whole.")
            region.view(size // dtype.itemsize, native, offset=offset).copy_from(np.frombuffer(piece, dtype))
        return region


def save(region: Region, file: IO[bytes] | None, *, as_npy: bool) -> str:
    """Returns the SHA-256 of the region's bytes, and writes them if there is a file."""
    digest, tensor = hashlib.sha256(), region._tensor()
    if file and as_npy:
        is_fortran = tensor.is_dense("F") and not tensor.is_dense("C")
        header = {"descr": tensor.element.typestr, "fortran_order": is_fortran, "shape": tensor.shape}
        npy.write_array_header_1_0(file, header)
        if not tensor.is_dense("C") and not is_fortran:
            file.write(region.copy_to_host().tobytes("C"))
            file = None
    for offset in range(0, region.nbytes, _PIECE):
        piece = region.view(min(_PIECE, region.nbytes - offset), offset=offset).copy_to_host().data
        digest.update(piece)
        if file:
            file.write(piece)
    return digest.hexdigest()


@contextlib.contextmanager
def output(name: str | None) -> Iterator[IO[bytes] | None]:
    """Opens what `-o` names. A plain file is replaced only once the new one is whole."""
    if name is None:
        yield None
    elif name == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif not os.path.basename(name) or (os.path.exists(name) and not os.path.isfile(name)):
        with open(name, "wb") as file:
            yield file
    else:
        yield from _replacing(name)


def _replacing(name: str) -> Iterator[IO[bytes]]:
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".memport-{os.urandom(8).hex()}")
    try:
        with open(draft, "xb") as file:
            # It also refuses a file that is read-only, and a name that is too long.
            with contextlib.suppress(FileNotFoundError), open(target, "r+b"):
                shutil.copymode(target, draft)
            yield file
        os.replace(draft, target)
    except OSError as error:
        if error.errno:
            error.filename = name
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


@contextlib.contextmanager
def _seekable(name: str) -> Iterator[IO[bytes]]:
    with open(sys.stdin.fileno() if name == "-" else name, "rb", closefd=name != "-") as file:
        status = os.fstat(file.fileno())
        # A file in /proc or /sys does not know its size, and takes no blocks.
        if stat.S_ISREG(status.st_mode) and (status.st_blocks or status.st_size > _PIECE):
            yield file
            return
        with tempfile.SpooledTemporaryFile(_PIECE) as copy:
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


def _left_in(file: IO[bytes]) -> int:
    here = file.tell()
    end = file.seek(0, os.SEEK_END)
    file.seek(here)
    return end - here


def _header(name: str, file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        major, minor = npy.read_magic(file)
        if not 1 <= major <= 3 or minor:
            raise ValueError(f"its version is {major}.{minor}")
        # Version 3 differs from 2 only in the field names of structured types, which are refused.
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, is_fortran, dtype = read(file, max_header_size=_LONGEST_HEADER)
        _types.dense(shape, dtype.newbyteorder("="))
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        why = str(error).partition("\n")[0][:200].rstrip(".")
        raise ValueError(f"Cannot read {name} as a tensor: {why}. To send its bytes, rename it.") from None
    return shape, is_fortran, dtype
