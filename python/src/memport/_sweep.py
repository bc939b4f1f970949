"""Removes what the dead left in one namespace.

It touches only files that this user owns and that are named exactly as memport names them, and it waits for nobody.
"""

import os
import stat
from contextlib import closing, suppress

from memport._catalog import life as catalogs
from memport._channel import life as channels
from memport._errors import MemportError
from memport._ledger.ledger import Ledger
from memport._ledger.seats import CHANNEL, NamedHolder
from memport._os import files, names
from memport._os.files import ShmFile

# Each kind keeps the next alive, so this order finishes in one pass.
_ORDER = ("draft", "channel", "catalog", "entries", "ledger", "data")


def probe(named: NamedHolder, ledger_id: int, holder: int) -> bool:
    """Asks the file that a ledger's named holder stands for."""
    try:
        return channels.still_holds(named, ledger_id, holder) if named.kind == CHANNEL else catalogs.still_holds(named)
    except MemportError:
        # Out of descriptors, say, or a newer format. Freeing late is safe, and freeing early is not.
        return True


def run(key: int, *, thorough: bool) -> None:
    """Unless thorough, it looks at only a few entries of each catalog."""
    try:
        listed = os.listdir(files.FOLDER)
    except OSError:
        return
    prefix = names.prefix(key)
    found = [(names.kind_of(file), file) for file in listed if file.startswith(prefix)]
    for wanted in _ORDER:
        for kind, file in found:
            if kind == wanted:
                # `memport sweep` reports what cannot be judged or removed.
                with suppress(MemportError):
                    _visit(key, kind, file, thorough)


def _visit(key: int, kind: str, file: str, thorough: bool) -> None:
    ids = names.ids_in(file)
    if kind == "ledger":
        if not _is_locked(file, 1) and (ledger := Ledger.open(key, ids[0], probe)):
            with closing(ledger):
                ledger.collect_for_absent_owner()
        return
    status = files.status_of(file)
    if status is None or not files.is_mine(status) or stat.S_ISREG(status.st_mode) == (kind == "entries"):
        return
    if kind == "channel":
        channels.collect(file)
    elif kind == "catalog":
        catalogs.collect(key, ids[0], probe, thorough=thorough)
    elif kind == "entries":
        catalogs.collect_folder(key, ids[0], ids[1], probe)
    elif kind == "draft":
        if not _is_locked(file, 0):
            files.unlink(file)
    # A ledger is made before its segments and removed after them, so a segment without one is debris.
    elif files.status_of(names.ledger(key, ids[0])) is None:
        files.unlink(file)


def _is_locked(name: str, count: int) -> bool:
    file = ShmFile.open(name, writable=False)
    if file is None:
        return False
    with file:
        return file.is_locked_by_others(0, count)
