"""What a kind of memory must offer. Counting, pooling and caching are written once, above it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from memport._ledger.records import SlabInfo


class Access(NamedTuple):
    group: int
    read_only_import: bool


class Memory(ABC):
    """One allocation as the vendor sees it, in this process."""

    address: int
    size: int
    raw: bytes
    serial = 0
    read_only = False
    pages: object = None
    """For host memory, what keeps it mapped."""

    @abstractmethod
    def close(self) -> None:
        """Gives it back, or unmaps an import. A second call does nothing."""

    def is_lost(self) -> bool:
        """Tells whether it went with a context that was destroyed under it."""
        return False

    def wait_for(self, token: bytes) -> None:
        """Waits for the exporter's work that a handle or message named."""
        raise NotImplementedError


class Device(ABC):
    name: str
    provider: str
    id: int
    granularity: int
    alignment: int
    is_host: bool
    """The host can read its memory, and that outlives its exporter."""

    @abstractmethod
    def allocate(self, segment_name: str, size: int, access: Access, *, pooled: bool) -> Memory:
        """Returns zeroed memory."""

    @abstractmethod
    def open(self, raw: bytes, *, read_only: bool) -> Memory: ...

    def borrow(self, info: SlabInfo) -> Memory:
        """Returns memory that this very process exported."""
        raise NotImplementedError

    @abstractmethod
    def read(self, destination: int, source: int, size: int) -> None:
        """Copies to a host address."""

    @abstractmethod
    def write(self, destination: int, source: int, size: int) -> None:
        """Copies from a host address."""

    @abstractmethod
    def synchronize(self) -> None:
        """Waits for all work that this process has queued."""
