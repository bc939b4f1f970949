"""The catalog as users see it. It keeps nothing open between calls."""

import time
from collections.abc import Callable
from contextlib import closing

from memport import _importing, _sweep
from memport._catalog import life, writer
from memport._catalog.anchor import DOORBELL, WAITING_LOCK, Anchor, Settings
from memport._catalog.entry import Entry, Ledgers, Standing, file_of, is_file, look_up
from memport._catalog.writer import Writer
from memport._errors import NoSuchEntryError, PeerGoneError, StaleHandleError
from memport._handle import Fields
from memport._os import machine
from memport._os.lock import LOCK
from memport._region import Region
from memport._runtime import Runtime

# A killed publisher wakes nobody, and neither does the closing of the Memport.
_LONGEST_SLEEP = 0.2


class Catalog:
    """Regions by name. An entry holds its region until it is freed, whether or not any process does."""

    def __init__(self, runtime: Runtime, settings: Settings) -> None:
        """Not for users: see `Memport.catalog`."""
        self._runtime = runtime
        self._settings = settings
        self._tie()

    def publish(self, name: str, region: Region, *, replace: bool = False) -> None:
        """Adds an entry. Raises NameTakenError if there is one, unless told to replace it, which is atomic."""
        file_of(name)
        hold, handle = region._pin(), region._describe()
        while True:
            with self._join() as anchor:
                changing = Writer(self._runtime.imports, anchor, name, self._describe(name))
                with LOCK:
                    self._runtime.require_open()
                    if changing.publish(handle, hold.claim if hold else None, replace=replace):
                        return

    def get(self, name: str, timeout: float | None = 0) -> Region:
        """Returns a new reference. Waits up to `timeout` seconds (None: for ever), then raises NoSuchEntryError."""
        file, deadline = file_of(name), time.monotonic() + machine.seconds(timeout, "time to wait")
        while time.monotonic() < deadline:
            with self._join() as waiting:
                if (region := self._wait_in(waiting, file, deadline)) is not None:
                    return region
        if anchor := self._find():
            with anchor:
                region, standing = self._take(anchor, file)
            if region is not None:
                return region
            if standing is Standing.EXPORTER_GONE:
                raise PeerGoneError(
                    f"The {self._describe(name)} is gone: it was device memory, and the process that exported it has "
                    "ended. Keep that process running, or publish host memory."
                )
        raise NoSuchEntryError(
            f"There is no {self._describe(name)}: it was never published, was freed, or is gone with its exporter or "
            "its catalog's owner. Check the name and the namespace, or wait."
        )

    def names(self) -> list[str]:
        """Returns the entries' names, sorted."""
        anchor = self._find()
        if anchor is None:
            return []
        with anchor, closing(Ledgers(_sweep.probe)) as ledgers:
            found = [look_up(anchor.folder, file, ledgers.judge) for file in anchor.folder.files() if is_file(file)]
        return sorted(entry.name for entry, standing in found if entry and standing is Standing.PRESENT)

    def free(self, name: str, region: Region | None = None) -> bool:
        """Removes an entry and fails later maps of its memory; what is mapped stays good. Tells whether it was there.

        Given a region, it removes the entry only if that is the same memory, and frees and closes the region anyway.
        """
        if region is None:
            return self._free_if(name, lambda _: True)
        hold, mine = region._pin(), region._describe()
        removed = self._free_if(name, lambda entry: _place_of(entry) == _place_of(mine))
        if hold:
            with LOCK:
                writer.withdraw(hold.claim.slab.ledger, hold.claim.block, mine.size)
        region.close()
        return removed

    def destroy(self) -> None:
        """Removes the catalog and all its entries. Regions that were got from it stay good."""
        self._runtime.require_open()
        if anchor := Anchor.open(self._settings):
            with anchor:
                life.destroy(anchor, self._settings, _sweep.probe)
        with LOCK:
            self._runtime.collect_ledgers()

    def _tie(self) -> int | None:
        return self._runtime.tie(self._settings) if self._settings.tied else None

    def _join(self) -> Anchor:
        self._runtime.require_open()
        while True:
            tied = self._tie()
            anchor = life.join(self._settings, _sweep.probe)
            # After a destroy in between, this is a new catalog, whose entries would outlive the owner.
            if tied in (None, anchor.instance):
                return anchor
            anchor.close()

    def _find(self) -> Anchor | None:
        self._runtime.require_open()
        return life.find(self._settings)

    def _free_if(self, name: str, test: Callable[[Fields], bool]) -> bool:
        file_of(name)
        anchor = self._find()
        if anchor is None:
            return False
        with anchor:
            changing = Writer(self._runtime.imports, anchor, name, self._describe(name))
            with LOCK:
                self._runtime.require_open()
                return changing.free(test)

    def _wait_in(self, anchor: Anchor, file: str, deadline: float) -> Region | None:
        """Returns None once the time is up or this catalog has ended."""
        anchor.file.try_lock(WAITING_LOCK, shared=True)
        doorbell = anchor.doorbell()
        while doorbell:
            rung = doorbell.load(DOORBELL)
            if not anchor.is_alive():
                break
            region, _ = self._take(anchor, file)
            left = deadline - time.monotonic()
            if region is not None or left <= 0:
                return region
            doorbell.sleep(DOORBELL, rung, min(left, _LONGEST_SLEEP))
        return None

    def _take(self, anchor: Anchor, file: str) -> tuple[Region | None, Standing]:
        with LOCK:
            self._runtime.require_open()
            entry, standing = look_up(anchor.folder, file, self._judge)
            while entry and standing is Standing.PRESENT:
                try:
                    return _importing.import_region(self._runtime, entry.handle), standing
                except (StaleHandleError, PeerGoneError):
                    again, standing = look_up(anchor.folder, file, self._judge)
                    if standing is Standing.PRESENT and entry.is_same_as(again):
                        raise
                    entry = again
            return None, standing

    def _judge(self, entry: Entry) -> Standing:
        return writer.judge(self._runtime.imports, entry)

    def _describe(self, name: str) -> str:
        return f"entry '{name}' in {self._settings}"


def _place_of(handle: Fields) -> tuple[int, ...]:
    return (handle.ledger_id, handle.block, handle.offset, handle.size) if handle.ledger_id else (handle.size,)
