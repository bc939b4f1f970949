"""The working parts of one Memport: how they are collected, and shut down in order."""

import time
import weakref

from memport import _devices, _process, _sweep
from memport._catalog import life as catalogs
from memport._catalog.anchor import Anchor, Settings
from memport._channel.end import End
from memport._memory import holds
from memport._memory.exports import Exports
from memport._memory.holds import Seat
from memport._memory.imports import Imports
from memport._memory.slab_pool import SlabPool
from memport._os import names
from memport._os.lock import LOCK, log, logging_failure

_CLOSE_POLL = 0.005


class Runtime:
    def __init__(self, namespace: str, transfer_millis: int, close_seconds: float) -> None:
        self.key = names.key_of(namespace)
        self.transfer_millis = transfer_millis
        self.exports = Exports(namespace, transfer_millis, _sweep.probe, self._make_room)
        self.imports = Imports(transfer_millis, _sweep.probe, _devices.find)
        self.pools: list[SlabPool] = []
        self.ends: weakref.WeakSet[End] = weakref.WeakSet()
        self.closed = False
        self._winding_down = False
        self._ties: dict[str, tuple[Settings, Anchor]] = {}
        self._close_seconds = close_seconds
        self.sweep()
        _process.add(self)

    def require_open(self) -> None:
        if self.closed:
            raise ValueError("This Memport is closed. Keep it open while it is used.")
        _process.start_collector()

    def tie(self, settings: Settings) -> int:
        """Makes a catalog end with this Memport, unless it already does, and returns its instance."""
        with LOCK:
            self.require_open()
            if settings.name in self._ties:
                if self._ties[settings.name][1].file.status().st_nlink:
                    return self._ties[settings.name][1].instance
                self._ties.pop(settings.name)[1].close()
        anchor = catalogs.tie(settings, _sweep.probe)
        with LOCK:
            if self.closed:
                anchor.close()
            self.require_open()
            self._ties[settings.name] = (settings, anchor)
        return anchor.instance

    def sweep(self, *, thorough: bool = False) -> None:
        _sweep.run(self.key, thorough=thorough)

    def collect_ledgers(self) -> None:
        holds.release_pending()
        for pool in self.pools:
            pool.drain_cache()
        self.exports.collect()
        if self.imports.seats:
            # This process may be the importer that keeps a slab which it has just retired.
            self.imports.collect()
            self.exports.collect()

    def collect(self) -> None:
        self.collect_ledgers()
        for pool in self.pools:
            pool.retire_idle(pool.idle_seconds)
        self.pools = [pool for pool in self.pools if not pool.closed]

    def tick(self) -> None:
        if self._winding_down:
            self._wind_down()
        elif not self.closed:
            self.collect()
            self.imports.age()

    def close(self) -> None:
        with LOCK:
            if self.closed:
                return
            self.closed = True
            ties, self._ties = self._ties, {}
            parts: list[End | SlabPool] = [*self.ends, *self.pools]
            for part in parts:
                with logging_failure("Closing a channel or pool"):
                    part.close()
        for settings, anchor in ties.values():
            with logging_failure(f"Destroying {settings}"), anchor:
                catalogs.destroy(anchor, settings, _sweep.probe)
        with LOCK:
            for exporter in self.exports.all():
                exporter.closing = True
            for seat in self.seats():
                seat.after_release = self._wind_down
            self._winding_down = True
        self._wait_for_holders_of_device_memory()
        self.sweep()

    def seats(self) -> list[Seat]:
        return [*self.imports.seats, *(exporter.seat for exporter in self.exports.all())]

    def restart_in_child(self, inherited: list[Seat]) -> None:
        """The child holds what it inherited, and owns nothing: no ledger, no slab, no channel end, no catalog."""
        for exporter in self.exports.all():
            exporter.gone = True
        for end in self.ends:
            end._closed = True
        self._ties = {}
        self.imports.restart_in_child(inherited)

    def _make_room(self) -> None:
        self.sweep()
        self.collect_ledgers()
        for pool in self.pools:
            pool.retire_idle(0)
        self.imports.drop_idle()
        self.exports.collect()

    def _wind_down(self) -> None:
        """Lets go of each ledger that nothing needs any more."""
        with logging_failure("Closing a Memport"):
            imports_gone = self.imports.drop_idle()
            staying = [exporter for exporter in self.exports.all() if not exporter.try_leave()]
            if imports_gone and not staying:
                _process.remove(self)

    def _wait_for_holders_of_device_memory(self) -> None:
        deadline = time.monotonic() + self._close_seconds
        while True:
            with LOCK:
                holds.release_pending()
                self._wind_down()
                holders = {
                    name for exporter in self.exports.all() for name in exporter.other_holders_of_device_memory()
                }
                if not holders:
                    # The last of them may have let go since the look above.
                    self._wind_down()
                    return
            if time.monotonic() >= deadline:
                log.warning(
                    "Memport closed while its device memory was still held by %s. It stays allocated for them, but is "
                    "gone when this process ends. To wait longer, set close_timeout.",
                    ", ".join(sorted(holders)),
                )
                return
            time.sleep(_CLOSE_POLL)
