"""One exception for each thing that a caller can act on."""


class MemportError(Exception):
    """The base of memport's own errors."""


class InvalidHandleError(MemportError, ValueError):
    """A handle or message is cut, altered, too new, or from another machine."""


class StaleHandleError(MemportError):
    """The memory was freed, or the transfer was claimed or has expired."""


class OutOfSharedMemoryError(MemportError, MemoryError):
    """A pool, a device or /dev/shm is full."""


class AccessDeniedError(MemportError, PermissionError):
    """The memory is another user's, or is read-only."""


class UnavailableError(MemportError):
    """A device, library or other thing that the call needs is not there."""


class PeerGoneError(MemportError):
    """The process on the other side has closed or was killed."""


class NameTakenError(MemportError):
    """A catalog entry, or a channel's receiving end, is already there."""


class NoSuchEntryError(MemportError, LookupError):
    """A catalog has no entry of that name."""
