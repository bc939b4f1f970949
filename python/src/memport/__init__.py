"""Shares arrays with Java and other Python processes, with no copy, and stays correct when any of them is killed."""

from memport._arrays import region_of
from memport._catalog.catalog import Catalog
from memport._channel.receiver import Receiver
from memport._channel.sender import Sender
from memport._default import function_for as _function_for
from memport._errors import (
    AccessDeniedError,
    InvalidHandleError,
    MemportError,
    NameTakenError,
    NoSuchEntryError,
    OutOfSharedMemoryError,
    PeerGoneError,
    StaleHandleError,
    UnavailableError,
)
from memport._handle import Handle
from memport._memport import Memport, Stats
from memport._pool import Pool
from memport._region import Region

__version__ = "0.1.0"

allocate = _function_for(Memport.allocate)
catalog = _function_for(Memport.catalog)
collect = _function_for(Memport.collect)
copy_of = _function_for(Memport.copy_of)
import_region = _function_for(Memport.import_region)
is_live = _function_for(Memport.is_live)
open_segment = _function_for(Memport.open_segment)
pool = _function_for(Memport.pool)
receiver = _function_for(Memport.receiver)
sender = _function_for(Memport.sender)
stats = _function_for(Memport.stats)

__all__ = [
    "AccessDeniedError",
    "Catalog",
    "Handle",
    "InvalidHandleError",
    "Memport",
    "MemportError",
    "NameTakenError",
    "NoSuchEntryError",
    "OutOfSharedMemoryError",
    "PeerGoneError",
    "Pool",
    "Receiver",
    "Region",
    "Sender",
    "StaleHandleError",
    "Stats",
    "UnavailableError",
    "allocate",
    "catalog",
    "collect",
    "copy_of",
    "import_region",
    "is_live",
    "open_segment",
    "pool",
    "receiver",
    "region_of",
    "sender",
    "stats",
]
