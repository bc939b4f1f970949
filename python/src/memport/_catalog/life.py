"""How a catalog's files come and go.

Only the holder of the life lock unlinks an anchor, and only one that is still linked, so nobody removes a newer catalog
of the same name.
"""

from contextlib import ExitStack, closing, suppress

from memport._catalog import anchor as anchors
from memport._catalog.anchor import LIFE_LOCK, OWNER_LOCK, WAITING_LOCK, Anchor, Settings, lock_of
from memport._catalog.entry import DRAFT, Entry, Ledgers, Standing, is_file
from memport._errors import AccessDeniedError, MemportError, NameTakenError
from memport._ledger.ledger import Ledger
from memport._ledger.seats import NamedHolder, Probe
from memport._os import files, folders, names
from memport._os.folders import ShmFolder


def still_holds(catalog: NamedHolder) -> bool:
    anchor = Anchor.open_any(catalog.namespace_key, catalog.digest)
    if anchor is None:
        return False
    with anchor:
        return anchor.instance == catalog.instance and not anchor.has_lost_owner()


def find(settings: Settings) -> Anchor | None:
    """Opens a catalog that is alive."""
    anchor = Anchor.open(settings)
    with ExitStack() as undo:
        if anchor is None or not undo.enter_context(anchor).is_alive():
            return None
        undo.pop_all()
        return anchor


def join(settings: Settings, probe: Probe) -> Anchor:
    """Opens a catalog that is alive, making it if need be."""
    while (anchor := find(settings)) is None:
        if (found := Anchor.open(settings)) is None:
            anchors.create(settings)
            continue
        with found:
            if not found.is_alive():
                destroy(found, settings, probe)
    return anchor


def tie(settings: Settings, probe: Probe) -> Anchor:
    """Returns an anchor whose closing, or the end of this process, ends the catalog."""
    while True:
        with ExitStack() as undo:
            anchor = undo.enter_context(join(settings, probe))
            anchor.lock(LIFE_LOCK, str(settings))
            if anchor.is_alive():
                if anchor.is_tied() or not anchor.file.try_lock(OWNER_LOCK):
                    raise NameTakenError(
                        f"Cannot tie {settings} to this process: it has another owner. "
                        "Open it without tying, or use another name."
                    )
                anchor.mark_tied()
                anchor.file.unlock(LIFE_LOCK)
                undo.pop_all()
                return anchor


def destroy(anchor: Anchor, settings: Settings, probe: Probe) -> None:
    anchor.lock(LIFE_LOCK, str(settings))
    if not _remove(anchor, probe):
        raise AccessDeniedError(
            f"Cannot remove {settings}, which user {anchor.file.status_at_open.st_uid} made. "
            "Destroy it or run `memport sweep` as that user."
        )


def collect(key: int, digest: int, probe: Probe, *, thorough: bool) -> None:
    """Removes the debris in a catalog, and the catalog itself if it is dead, or empty and unused."""
    anchor = Anchor.open_any(key, digest)
    if anchor is None:
        return
    with anchor:
        if not anchor.is_alive():
            if anchor.file.try_lock(LIFE_LOCK):
                _remove(anchor, probe)
            return
        with closing(Ledgers(probe)) as ledgers:
            listed = anchor.folder.files() if thorough else anchor.folder.some_files()
            removed = 0
            for file in listed:
                # An unreadable entry must not keep the debris behind it.
                with suppress(MemportError):
                    removed += _remove_if_debris(anchor, file, ledgers, thorough)
        if (
            removed == len(listed)
            and not anchor.file.is_locked_by_others(WAITING_LOCK, 2)
            and anchor.file.try_lock(LIFE_LOCK)
            and not anchor.is_tied()
            and folders.remove_if_empty(anchor.folder_name)
        ):
            _remove(anchor, probe)


def collect_folder(key: int, digest: int, instance: int, probe: Probe) -> None:
    """Removes a folder of this user's entries if its catalog has gone."""
    # In this order, since the draft becomes the anchor.
    if files.status_of(names.draft(key, instance)):
        return
    status = files.status_of(names.catalog(key, digest))
    anchor = Anchor.open_any(key, digest) if status and files.is_mine(status) else None
    if anchor:
        anchor.close()
    if anchor is None or anchor.instance != instance:
        _purge(names.entries(key, digest, instance), probe)


def _remove(anchor: Anchor, probe: Probe) -> bool:
    """The caller holds the life lock. Returns False if this user may not."""
    doorbell = anchor.doorbell()
    if anchor.file.status().st_nlink and not files.unlink(anchor.file.name):
        return False
    anchor.file.unlock(LIFE_LOCK)
    if doorbell:
        doorbell.signal(anchors.DOORBELL)
    _purge(anchor.folder_name, probe)
    return True


def _purge(folder_name: str, probe: Probe) -> None:
    """Deletes a dead catalog's entries, and frees the memory whose exporters are not there to do so."""
    folder = ShmFolder.open(folder_name)
    if folder is None:
        return
    addresses = set()
    with closing(folder):
        for file in folder.files():
            # An unreadable entry's cell is void all the same, and the next sweep of its ledger frees the memory.
            with suppress(MemportError):
                if is_file(file) and (entry := Entry.read(folder, file)) and entry.has_cell:
                    addresses.add(entry.ledger_address)
            folder.unlink(file)
    folders.remove_if_empty(folder_name)
    for address in addresses:
        with suppress(AccessDeniedError):
            if ledger := Ledger.open(*address, probe):
                with closing(ledger):
                    ledger.seats.strike_out_dead()
                    ledger.collect_for_absent_owner()


def _remove_if_debris(anchor: Anchor, file: str, ledgers: Ledgers, thorough: bool) -> bool:
    is_draft = file.endswith(DRAFT)
    if not is_file(file.removesuffix(DRAFT)):
        return False
    # Judged before locking, so that a paused sweep is not in the way of a live name's writers.
    entry = None if is_draft else Entry.read(anchor.folder, file)
    standing = ledgers.judge(entry) if entry else Standing.DEBRIS
    if standing is Standing.PRESENT or (standing is Standing.EXPORTER_GONE and not thorough):
        return False
    if not anchor.file.try_lock(lock_of(file)):
        return False
    try:
        if not is_draft and (entry is None or not entry.is_same_as(Entry.read(anchor.folder, file))):
            return False
        if entry and (ledger := ledgers.of(entry)):
            entry.clear_in(ledger)
        anchor.folder.unlink(file)
        return True
    finally:
        anchor.file.unlock(lock_of(file))
