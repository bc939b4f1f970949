"""A handle and its two forms. docs/handle-format.md draws them."""

import base64
import re
import struct
import zlib
from typing import NamedTuple

from memport import _types
from memport._errors import InvalidHandleError
from memport._ledger.layout import TICKET
from memport._ledger.records import MAX_PROVIDER_BYTES, MAX_RAW_BYTES
from memport._os import names
from memport._os.words import WORD
from memport._types import TensorType

EMPTY, EXPORT, TRANSFER, RAW = range(4)
MAX_TOKEN_BYTES = 128

_VERSION = 1
_MAGIC = b"MP"
_MAX_LENGTH = 0xFFFF
_ENVELOPE = struct.Struct("<H2sH")
_FIXED = struct.Struct("<BB10QIBB")
_READ_ONLY, _STRIDED = 1, 2
_PLAIN_BYTES = 255
_PREFIX = "mp_"
# What shells, editors and chat programs put around a pasted line: white space, quotes and invisible marks.
_WRAPPING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\"'`\u2018\u2019\u201c\u201d\ufeff\u200b\0"
_MALFORMED = "The handle is malformed although its checksum is right. Fix the program that wrote it."


class Fields(NamedTuple):
    kind: int
    read_only: bool
    machine: int
    provider: str
    device: int
    offset: int
    size: int
    type: TensorType | None
    """None for plain bytes."""
    namespace: str = ""
    ledger_id: int = 0
    slab: int = 0
    block: int = 0
    cell: int = 0
    ticket: int = 0
    raw: bytes = b""
    token: bytes = b""

    def tensor(self) -> TensorType:
        return self.type or _types.plain_bytes(self.size)


class Handle:
    """Names a region for another process. Immutable: `str(handle)` and `bytes(handle)` are its two forms."""

    __slots__ = ("_fields",)
    _fields: Fields

    def __init__(self, form: "Handle | str | bytes | bytearray | memoryview") -> None:
        """Reads either form. Text may have white space, quotes or a BOM around it, and may be given as bytes.

        Raises InvalidHandleError, which says whether the handle is cut, altered or too new.
        """
        if isinstance(form, Handle):
            self._fields = form._fields
        elif isinstance(form, str):
            self._fields = _decode_text(form)
        elif isinstance(form, bytes | bytearray | memoryview):
            data = bytes(form)
            is_text = data[2:4] != _MAGIC and _PREFIX.encode() in data[:32]
            self._fields = _decode_text(data.decode(errors="replace")) if is_text else decode(data)
        else:
            raise TypeError(f"A handle is a Handle, str or bytes, not {type(form).__name__}")

    @property
    def provider(self) -> str:
        """The kind of memory: "host", "cuda" or "ascend"."""
        return self._fields.provider

    @property
    def nbytes(self) -> int:
        return self._fields.size

    @property
    def shape(self) -> tuple[int, ...]:
        return self._fields.tensor().shape

    @property
    def element_type(self) -> str:
        return self._fields.tensor().element.name

    @property
    def is_transfer(self) -> bool:
        return self._fields.kind == TRANSFER

    @property
    def raw(self) -> bytes:
        """The vendor's handle of the whole slab, for a peer that knows nothing of memport and so is not counted."""
        return self._fields.raw

    @property
    def offset(self) -> int:
        """Where the region starts in what `raw` opens."""
        return self._fields.offset

    def __bytes__(self) -> bytes:
        return encode(self._fields)

    def __str__(self) -> str:
        return _text_of(bytes(self))

    def __repr__(self) -> str:
        return f"Handle({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Handle) and bytes(self) == bytes(other)

    def __hash__(self) -> int:
        return hash(bytes(self))

    def __reduce__(self) -> tuple[type["Handle"], tuple[bytes]]:
        return Handle, (bytes(self),)


def wrap(fields: Fields) -> Handle:
    handle = Handle.__new__(Handle)
    handle._fields = fields
    return handle


def encode(handle: Fields) -> bytes:
    tensor = handle.type
    strided = tensor is not None and tensor.strides != _types.dense_strides(tensor.code, tensor.shape, "C")
    axes = () if tensor is None else tensor.shape + (tensor.strides if strided else ())
    body = _FIXED.pack(
        handle.kind,
        _READ_ONLY * handle.read_only | _STRIDED * strided,
        *(handle.machine >> 64, handle.machine & WORD, handle.device >> 64, handle.device & WORD),
        *(handle.ledger_id, handle.slab, handle.block, handle.offset, handle.size, handle.ticket, handle.cell),
        *((_PLAIN_BYTES, 0) if tensor is None else (tensor.code, len(tensor.shape))),
    ) + struct.pack(f"<{len(axes)}q", *axes)
    for part in (handle.provider.encode(), handle.namespace.encode(), handle.raw, handle.token):
        body += struct.pack("<H", len(part)) + part
    data = _ENVELOPE.pack(_VERSION, _MAGIC, _ENVELOPE.size + len(body) + 4) + body
    return data + struct.pack("<I", zlib.crc32(data))


def decode(data: bytes) -> Fields:
    _check_envelope(data)
    try:
        return _fields(data[_ENVELOPE.size : -4])
    except InvalidHandleError:
        raise
    except (struct.error, ValueError) as error:
        raise InvalidHandleError(_MALFORMED) from error


def _check_envelope(data: bytes) -> None:
    if len(data) > _MAX_LENGTH:
        raise InvalidHandleError(f"These {len(data)} bytes are no memport handle, which has at most {_MAX_LENGTH}.")
    if len(data) < _ENVELOPE.size + 4:
        raise _cut(f"{len(data)} bytes are here")
    version, magic, declared = _ENVELOPE.unpack_from(data)
    checksum = int.from_bytes(data[-4:], "little")
    if zlib.crc32(data[:-4]) != checksum or declared != len(data):
        if magic != _MAGIC:
            raise InvalidHandleError(
                "This is no memport handle, or its start was altered. Copy it again from its source."
            )
        # With the true length put back, a handle whose length field alone was hit has the right checksum.
        whole = zlib.crc32(_ENVELOPE.pack(version, magic, len(data)) + data[_ENVELOPE.size : -4]) == checksum
        if declared > len(data) and not whole:
            raise _cut(f"{len(data)} of its {declared} bytes are here")
        raise _altered("its checksum does not match")
    if version > _VERSION:
        raise _newer(f"version {version}")
    _require((version, magic) == (_VERSION, _MAGIC))


def _fields(body: bytes) -> Fields:
    kind, flags = struct.unpack_from("BB", body)
    if kind > RAW or flags > _READ_ONLY | _STRIDED:
        raise _newer(f"kind {kind}, flags {flags}")
    *ids, ledger_id, slab, block, offset, size, ticket, cell, code, rank = _FIXED.unpack_from(body)[2:]
    at, tensor = _FIXED.size, None
    if code != _PLAIN_BYTES:
        if code >= len(_types.ELEMENTS):
            raise _newer(f"element type {code}")
        axes = struct.unpack_from(f"<{2 * rank if flags & _STRIDED else rank}q", body, at)
        at += 8 * len(axes)
        tensor = TensorType(code, axes[:rank], axes[rank:] or _types.dense_strides(code, axes, "C"))
    _require(offset + size < 1 << 63 and (tensor is None or tensor.fits(size)))
    _require((kind != EMPTY or size == 0) and (kind == TRANSFER) == (ticket >= TICKET))
    parts: list[bytes] = []
    for limit in (MAX_PROVIDER_BYTES, names.MAX_BYTES, MAX_RAW_BYTES, MAX_TOKEN_BYTES):
        (length,) = struct.unpack_from("<H", body, at)
        _require(length <= limit)
        parts += struct.unpack_from(f"{length}s", body, at + 2)
        at += 2 + length
    provider, namespace, raw, token = parts
    return Fields(
        kind=kind,
        read_only=bool(flags & _READ_ONLY),
        machine=ids[0] << 64 | ids[1],
        provider=provider.decode(),
        device=ids[2] << 64 | ids[3],
        offset=offset,
        size=size,
        type=tensor,
        namespace=namespace.decode(),
        ledger_id=ledger_id,
        slab=slab,
        block=block,
        cell=cell,
        ticket=ticket,
        raw=raw,
        token=token,
    )


def _text_of(data: bytes) -> str:
    return _PREFIX + base64.urlsafe_b64encode(data).decode().rstrip("=")


def _decode_text(pasted: str) -> Fields:
    if len(pasted) > 2 * _MAX_LENGTH:
        raise InvalidHandleError(
            f"This text of {len(pasted)} characters is too long for a memport handle. Give one alone."
        )
    text = pasted.strip(_WRAPPING)
    if not text.startswith(_PREFIX):
        why = f"it does not start with {_PREFIX}" if text else "it is empty"
        raise InvalidHandleError(
            f"This is no memport handle, or its start is cut or altered: {why}. Copy the whole line."
        )
    if stray := re.search("[^A-Za-z0-9_-]", text):
        raise _altered(f"character {stray.end()} is U+{ord(stray[0]):04X}, which no handle has")
    digits = text[len(_PREFIX) :]
    # One character left over carries no byte; dropping it lets the length field say that the handle is cut.
    data = base64.urlsafe_b64decode((digits[:-1] if len(digits) % 4 == 1 else digits) + "==")
    fields = decode(data)
    if _text_of(data) != text:
        raise _altered("its last character does not belong")
    return fields


def _require(valid: bool) -> None:
    if not valid:
        raise InvalidHandleError(_MALFORMED)


def _altered(how: str) -> InvalidHandleError:
    return InvalidHandleError(f"The handle was altered: {how}. Copy it again from its source.")


def _cut(how: str) -> InvalidHandleError:
    return InvalidHandleError(f"The handle is cut short: only {how}. Copy all of it.")


def _newer(what: str) -> InvalidHandleError:
    return InvalidHandleError(
        f"The handle is from a newer memport ({what}; this one reads version {_VERSION}). "
        "Upgrade memport in this process."
    )
