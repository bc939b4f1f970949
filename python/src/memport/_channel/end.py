"""What senders and receivers share: waiting, and closing under a waiter.

A sleeper sets bit 0 of its signal word and then looks again; the other side makes its change and then looks at the bit.
Only sleepers clear it, so a peer that is killed halfway hides it from nobody.
"""

from abc import ABC, abstractmethod
from time import monotonic
from typing import Final, Self

from memport._channel import life
from memport._channel.file import ChannelFile
from memport._channel.life import Settings
from memport._errors import PeerGoneError
from memport._memory import holds
from memport._os.lock import LOCK

ASLEEP: Final = 1

# Bounds the wait for a peer that was killed just before its wake-up call, or for news of its death.
_LONGEST_SLEEP = 0.5


class End(ABC):
    _closed = True

    def __init__(self, settings: Settings, channel: ChannelFile, signal: int) -> None:
        self._settings = settings
        self._channel = channel
        self._words = channel.words
        self._view = channel.words.view
        self._signal = signal
        self._sleepers = 0
        # Its predecessor may have been killed in its sleep.
        self._clear_asleep()
        self._closed = False

    def close(self) -> None:
        """Leaves the channel, and makes this end's waiting calls raise ValueError. What is queued stays queued."""
        with LOCK:
            if not self._closed:
                self._closed = True
                try:
                    if self._sleepers:
                        self._words.signal(self._signal)
                        self._clear_asleep()
                    self._leave()
                finally:
                    life.leave(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        if not self._closed:
            holds.release_soon(self.close)

    @abstractmethod
    def _is_ready(self) -> bool:
        """Tells whether a call may now get somewhere. It only reads the mapping, and so needs no lock."""

    @abstractmethod
    def _are_peers_gone(self) -> bool:
        """Tells whether the other side has been there and is gone."""

    @abstractmethod
    def _leave(self) -> None:
        """Lets go of all but the file, and wakes the other side."""

    def _require_open(self) -> None:
        if self._closed:
            raise ValueError(
                f"This end of {self._settings} is closed. Keep it and its Memport open; a forked child opens its own."
            )

    def _wake_if_asleep(self, signal: int) -> None:
        if self._view[signal >> 3] & ASLEEP:
            self._words.signal(signal)

    def _wait(self, start: float, timeout: float, *, fail_when_gone: bool) -> bool:
        """Returns True when a call is worth trying again, and False once the time is up."""
        is_ready = self._is_ready
        spin_end, deadline = start + min(self._settings.spin, timeout), start + timeout
        while (now := monotonic()) < deadline:
            if now < spin_end:
                # A caller may spin for ever, and must still learn of a death.
                pause = min(spin_end, now + _LONGEST_SLEEP)
                while monotonic() < pause:
                    if is_ready():
                        return True
                if pause < spin_end and self._is_ready_else_check_peers(fail_when_gone):
                    return True
            elif self._sleep(min(deadline - now, _LONGEST_SLEEP), fail_when_gone):
                return True
        self._is_ready_else_check_peers(fail_when_gone)
        return False

    def _sleep(self, seconds: float, fail_when_gone: bool) -> bool:
        with LOCK:
            self._require_open()
            expected = self._words.update(self._signal, lambda old: old | ASLEEP)
            self._sleepers += 1
        try:
            if not self._is_ready_else_check_peers(fail_when_gone):
                self._words.sleep(self._signal, expected, seconds)
        finally:
            with LOCK:
                self._sleepers -= 1
                # After a close the word may be a successor's.
                if not self._sleepers and not self._closed:
                    self._clear_asleep()
        return self._is_ready()

    def _is_ready_else_check_peers(self, fail_when_gone: bool) -> bool:
        with LOCK:
            self._require_open()
            # Asked first: a peer's last message is in place by the time that it is seen to be gone.
            gone = fail_when_gone and self._are_peers_gone()
            if self._is_ready():
                return True
        if gone:
            raise ChannelPeersGoneError(
                f"The other side of {self._settings} has closed or was killed. Restart it, or stop using the channel."
            )
        return False

    def _clear_asleep(self) -> None:
        self._words.update(self._signal, lambda old: old & ~ASLEEP)


class ChannelPeersGoneError(PeerGoneError):
    """Tells the end of a stream from a message whose device memory has gone."""
