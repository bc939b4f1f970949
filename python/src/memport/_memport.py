"""The entry point."""

import operator
import os
from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from memport import _devices, _importing, _types
from memport._catalog import anchor
from memport._catalog.catalog import Catalog
from memport._channel import life
from memport._channel.end import End
from memport._channel.file import MAX_CAPACITY, ChannelFile
from memport._channel.receiver import Receiver
from memport._channel.sender import Sender
from memport._handle import Handle
from memport._memory import holds
from memport._memory.device import Access
from memport._memory.host import HOST
from memport._memory.slab_pool import SlabPool
from memport._os import machine, names, words
from memport._os.lock import LOCK
from memport._pool import Pool
from memport._region import Region
from memport._runtime import Runtime
from memport._types import Order, Shape

_End = TypeVar("_End", bound=End)
_SPIN = 50e-6


class Stats(NamedTuple):
    """One Memport's figures. Later releases may add more, so read them by name."""

    references: int
    """References that regions and arrays of this process hold."""
    allocated_bytes: int
    limbo_regions: int
    """Regions that this process has allocated and dropped, and that others still hold."""
    limbo_bytes: int
    imported_slabs: int
    imported_bytes: int


class Memport:
    """One participant in a namespace. The package's functions use a default one, which closes at exit.

    Any thread may use it, and so may a forked child. Durations are in seconds.
    """

    def __init__(self, namespace: str | None = None, *, transfer_timeout: float = 60, close_timeout: float = 5) -> None:
        """The namespace defaults to MEMPORT_NAMESPACE, and else to one for each user, as in Java."""
        words.atomics()
        if namespace is None:
            namespace = os.environ.get("MEMPORT_NAMESPACE") or f"user-{os.geteuid()}"
        names.encode(namespace, "namespace")
        self._namespace = namespace
        self._runtime = Runtime(
            namespace,
            machine.whole_millis(transfer_timeout, "transfer timeout"),
            machine.seconds(close_timeout, "close timeout"),
        )

    @property
    def namespace(self) -> str:
        return self._namespace

    def allocate(
        self,
        shape: Shape,
        dtype: DTypeLike = "uint8",
        *,
        order: Order = "C",
        device: str = "host",
        group: str | int | None = None,
        read_only_import: bool = False,
    ) -> Region:
        """Returns zeroed memory of its own, reserved now. For a stream of regions, use a pool."""
        tensor, target = _types.dense(shape, dtype, order), _devices.named(device)
        access = Access(machine.group_id(group), read_only_import)
        with LOCK:
            self._runtime.require_open()
            hold = self._runtime.exports.allocate(target, tensor.nbytes, access) if tensor.nbytes else None
        return Region(target, hold, 0, tensor.nbytes, tensor)

    def copy_of(
        self, values: ArrayLike, *, device: str = "host", group: str | int | None = None, read_only_import: bool = False
    ) -> Region:
        """Allocates a region with an array's shape, type and values. Bytes become uint8."""
        array = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else np.asarray(values)
        region = self.allocate(
            array.shape,
            array.dtype if array.dtype.isnative else array.dtype.newbyteorder("="),
            order="F" if np.isfortran(array) else "C",
            device=device,
            group=group,
            read_only_import=read_only_import,
        )
        region.copy_from(array)
        return region

    def pool(
        self,
        limit_bytes: int,
        *,
        device: str = "host",
        slab_bytes: int = 16 << 20,
        idle_timeout: float = 10,
        group: str | int | None = None,
        read_only_import: bool = False,
    ) -> Pool:
        """Opens a pool that grows by slabs up to its limit, and gives back those that stay idle."""
        if min(operator.index(limit_bytes), operator.index(slab_bytes)) < 1:
            raise ValueError(f"A pool cannot have a limit of {limit_bytes} and slabs of {slab_bytes}; give 1 or more")
        runtime = self._runtime
        pool = SlabPool(
            runtime.exports,
            runtime.collect_ledgers,
            _devices.named(device),
            Access(machine.group_id(group), read_only_import),
            limit=int(limit_bytes),
            slab_bytes=int(slab_bytes),
            idle_seconds=machine.seconds(idle_timeout, "pool's idle timeout"),
        )
        with LOCK:
            runtime.require_open()
            runtime.pools.append(pool)
        return Pool(runtime, pool)

    def import_region(self, handle: Handle | str | bytes) -> Region:
        """Opens a handle from any namespace. Raises StaleHandleError if its memory is gone or its transfer used."""
        fields = (handle if isinstance(handle, Handle) else Handle(handle))._fields
        with LOCK:
            self._runtime.require_open()
            return _importing.import_region(self._runtime, fields)

    def is_live(self, handle: Handle | str | bytes) -> bool:
        """Tells whether an import would now succeed. It claims nothing."""
        fields = Handle(handle)._fields
        with LOCK:
            self._runtime.require_open()
            holds.release_pending()
            return _importing.is_live(self._runtime, fields)

    def open_segment(self, name: str) -> Region:
        """Opens a segment that another program made, such as a `SharedMemory`, as bytes. It never unlinks it."""
        raw = b"/" + names.encode(name.removeprefix("/"), "segment")
        with LOCK:
            self._runtime.require_open()
            hold, size = self._runtime.exports.open_foreign(HOST, raw, 0, None)
        return Region(HOST, hold, 0, size, None, hold.claim.slab.read_only)

    def sender(
        self,
        channel: str,
        *,
        capacity: int = 64,
        spin: float = _SPIN,
        group: str | int | None = None,
        fail_when_peers_gone: bool = False,
    ) -> Sender:
        """Opens a sending end. Either end may come first, and the first sets the capacity of each sender's lane.

        A waiting call spins for `spin` and then sleeps. With `fail_when_peers_gone` it raises PeerGoneError once the
        other side has been there and is gone.
        """
        return self._open_end(Sender, channel, capacity, spin, group, fail_when_peers_gone)

    def receiver(
        self,
        channel: str,
        *,
        capacity: int = 64,
        spin: float = _SPIN,
        group: str | int | None = None,
        fail_when_peers_gone: bool = False,
    ) -> Receiver:
        """Opens the receiving end, with the options of `sender`. Raises NameTakenError if there is one already."""

        def new_end(settings: life.Settings, file: ChannelFile) -> Receiver:
            return Receiver(settings, file, self._runtime.imports)

        return self._open_end(new_end, channel, capacity, spin, group, fail_when_peers_gone)

    def catalog(self, name: str = "default", *, group: str | int | None = None, tied: bool = False) -> Catalog:
        """Opens a catalog. A tied one ends when this Memport closes or its process dies."""
        self._runtime.require_open()
        digest = names.digest_of(names.encode(name, "catalog"))
        return Catalog(self._runtime, anchor.Settings(self._runtime.key, name, digest, machine.group_id(group), tied))

    def collect(self) -> None:
        """Frees now what the background thread would free soon, and sweeps the namespace."""
        self._runtime.require_open()
        # First, since removing an expired channel is what lets its messages' memory go.
        self._runtime.sweep(thorough=True)
        with LOCK:
            self._runtime.collect()

    def stats(self) -> Stats:
        runtime = self._runtime
        with LOCK:
            holds.release_pending()
            exporters = runtime.exports.all()
            closed = [block for exporter in exporters for block in exporter.limbo]
            closed += [block for pool in runtime.pools for block in pool.cached()]
            records = [(block.slab.ledger.records, block.ref) for block in closed]
            limbo = [ledger.size_of(ref) for ledger, ref in records if ledger.is_alive(ref)]
            return Stats(
                references=sum(len(seat.claims) for seat in runtime.seats()),
                allocated_bytes=sum(exporter.allocated_bytes() for exporter in exporters),
                limbo_regions=len(limbo),
                limbo_bytes=sum(limbo),
                imported_slabs=len(runtime.imports.slabs),
                imported_bytes=sum(slab.info.size for slab in runtime.imports.slabs.values()),
            )

    def close(self) -> None:
        """Closes its channel ends, pools and tied catalogs. Regions and arrays stay good until they are dropped.

        It waits up to `close_timeout` for others who hold its device memory.
        """
        self._runtime.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open_end(
        self,
        new_end: Callable[[life.Settings, ChannelFile], _End],
        name: str,
        capacity: int,
        spin: float,
        group: str | int | None,
        fail_when_peers_gone: bool,
    ) -> _End:
        runtime, digest = self._runtime, names.digest_of(names.encode(name, "channel"))
        if not 1 <= operator.index(capacity) <= MAX_CAPACITY:
            raise ValueError(f"The capacity of channel '{name}' cannot be {capacity}; give 1 to {MAX_CAPACITY}")
        runtime.require_open()
        spin, gid = machine.seconds(spin, "time to spin"), machine.group_id(group)
        settings = life.Settings(
            runtime.key, name, digest, capacity, gid, runtime.transfer_millis, spin, fail_when_peers_gone
        )
        channel = life.join(settings)
        with LOCK:
            try:
                runtime.require_open()
                holds.release_pending()
                end = new_end(settings, channel)
            except BaseException:
                life.leave(channel)
                raise
            runtime.ends.add(end)
            return end
