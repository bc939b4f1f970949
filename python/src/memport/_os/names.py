"""The names of memport's files in /dev/shm. Users' text is only ever hashed into them."""

import functools
import hashlib
import re

MAX_BYTES = 255

_ID = "[0-9a-f]{16}"
_FILE = re.compile(
    f"memport-{_ID}-(?:(ledger|draft)-{_ID}|(channel|catalog)-{_ID}{_ID}|(data)-{_ID}-{_ID}|(entries)-{_ID}{_ID}-{_ID})"
)


def encode(name: str, what: str) -> bytes:
    """Returns a user's name for something in UTF-8, and refuses one that is empty, too long or not text."""
    if not isinstance(name, str):
        raise TypeError(f"The name of a {what} is a str, not {type(name).__name__}")
    try:
        encoded = name[: MAX_BYTES + 1].encode()
    except UnicodeEncodeError:
        raise ValueError(f"The {what} name {name!a} has half of a surrogate pair; give whole characters") from None
    if not 0 < len(encoded) <= MAX_BYTES:
        raise ValueError(
            f"The name of a {what} takes 1 to {MAX_BYTES} bytes in UTF-8, and this one is "
            f"{'longer' if name else 'empty'}; choose another"
        )
    return encoded


@functools.lru_cache(maxsize=64)
def key_of(namespace: str) -> int:
    """Returns a namespace's key, which is its FNV-1a hash."""
    key = 0xCBF29CE484222325
    for byte in namespace.encode():
        key = (key ^ byte) * 0x100000001B3 & 0xFFFFFFFFFFFFFFFF
    return key


def digest_of(name: bytes) -> int:
    return int.from_bytes(hashlib.sha256(name).digest()[:16], "big")


def prefix(key: int) -> str:
    return f"memport-{key:016x}-"


def ledger(key: int, ledger_id: int) -> str:
    return f"{prefix(key)}ledger-{ledger_id:016x}"


def data(key: int, ledger_id: int, slab: int) -> str:
    return f"{prefix(key)}data-{ledger_id:016x}-{slab:016x}"


def channel(key: int, digest: int) -> str:
    return f"{prefix(key)}channel-{digest:032x}"


def catalog(key: int, digest: int) -> str:
    return f"{prefix(key)}catalog-{digest:032x}"


def entries(key: int, digest: int, instance: int) -> str:
    return f"{prefix(key)}entries-{digest:032x}-{instance:016x}"


def draft(key: int, draft_id: int) -> str:
    return f"{prefix(key)}draft-{draft_id:016x}"


def kind_of(file: str) -> str:
    """Returns the kind of a file that is named exactly as memport names them, and otherwise the empty string."""
    match = _FILE.fullmatch(file)
    return "".join(match.groups("")) if match else ""


def ids_in(file: str) -> list[int]:
    """Returns the numbers that follow the kind in such a name."""
    return [int(part, 16) for part in file.split("-")[3:]]
