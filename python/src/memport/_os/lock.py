"""The one lock on this process's bookkeeping.

Python runs one thread at a time, so finer locks would gain little, and a fork needs a moment at which no thread is
halfway through anything. Only an import that the driver has refused waits for another process while it has the lock.
"""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any

LOCK = threading.RLock()
log = logging.getLogger("memport")

_untyped: Any = LOCK
is_locked_by_this_thread: Callable[[], bool] = _untyped._is_owned
reset_in_child: Callable[[], None] = _untyped._at_fork_reinit


@contextlib.contextmanager
def logging_failure(what: str) -> Iterator[None]:
    """Keeps one failure from stopping a close or a collection halfway."""
    try:
        yield
    except Exception:
        log.warning("%s failed", what, exc_info=True)
