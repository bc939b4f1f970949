"""The receiving end.

A message is received when its cell is claimed, and the lane moves on after that; so a receiver that finds a cell
already claimed knows that its predecessor died just then, and skips the message.
"""

import contextlib
import math
from collections.abc import Iterator
from time import monotonic

from memport import _types
from memport._channel.end import ASLEEP, ChannelPeersGoneError, End
from memport._channel.file import (
    BODY,
    BODY_FIELDS,
    EMPTY,
    FAR,
    HAD_RECEIVER,
    HAD_SENDER,
    LANE_COUNT,
    LANE_LOCKS,
    MAX_LANES,
    NAMESPACE_KEY,
    ON_DEVICE,
    ORDERED,
    READ_ONLY,
    RECEIVER_LOCK,
    RECEIVER_SIGNAL,
    TOKEN,
    TYPE,
    TYPED,
    ChannelFile,
    Lane,
)
from memport._channel.life import Settings
from memport._errors import InvalidHandleError, MemportError, NameTakenError, PeerGoneError, StaleHandleError
from memport._handle import MAX_TOKEN_BYTES
from memport._ledger.layout import MIDDLE, NONCE, held_by
from memport._ledger.records import MAX_PROVIDER_BYTES
from memport._memory.host import HOST
from memport._memory.imports import Imports
from memport._os import machine
from memport._os.lock import LOCK
from memport._os.words import WORD
from memport._region import Region
from memport._types import TensorType


class Receiver(End):
    """Takes regions off a channel, from each sender in turn. Any thread may use it."""

    def __init__(self, settings: Settings, channel: ChannelFile, imports: Imports) -> None:
        """Not for users: see `Memport.receiver`."""
        if not channel.file.try_lock(RECEIVER_LOCK):
            raise NameTakenError(
                f"Cannot open {settings}: it has a receiver already. Close that one, or use another channel."
            )
        self._imports = imports
        self._lanes: list[Lane] = []
        self._turn = 0
        self._failed: tuple[Lane, int] | None = None
        channel.words.store(HAD_RECEIVER, 1)
        super().__init__(settings, channel, RECEIVER_SIGNAL)

    def receive(self, timeout: float | None = None) -> Region:
        """Waits for a message, and raises TimeoutError after `timeout` seconds.

        A message that cannot be imported raises its error and stays queued, unless its memory is gone.
        """
        seconds = math.inf if timeout is None else machine.seconds(timeout, "receive's timeout")
        return self._receive(seconds, self._settings.fail_when_peers_gone)

    def poll(self) -> Region | None:
        """Is `receive` with no wait: returns None if nothing is queued."""
        with LOCK:
            self._require_open()
            if self._view[LANE_COUNT >> 3] != len(self._lanes):
                self._lanes = self._channel.lanes()
            lanes = self._lanes
            for _ in lanes:
                lane = lanes[self._turn]
                # The turn passes even if the import raises, so that one bad message blocks no other sender.
                self._turn = (self._turn + 1) % len(lanes)
                while entry := lane.head():
                    if (region := self._take(lane, entry)) is not None:
                        return region
            return None

    def __iter__(self) -> Iterator[Region]:
        """Yields messages until senders have come, all have gone, and nothing is queued."""
        with contextlib.suppress(ChannelPeersGoneError):
            while True:
                yield self._receive(math.inf, True)

    def discard_failed(self) -> bool:
        """Drops the message whose import last raised, and tells whether it was still queued."""
        with LOCK:
            self._require_open()
            if self._failed is None or self._failed[0].taken() != self._failed[1]:
                return False
            self._drop(*self._failed)
            return True

    def has_senders(self) -> bool:
        with LOCK:
            self._require_open()
            return self._channel.file.is_locked_by_others(LANE_LOCKS, MAX_LANES)

    def _receive(self, timeout: float, fail_when_gone: bool) -> Region:
        start = monotonic()
        while (region := self.poll()) is None:
            if not self._wait(start, timeout, fail_when_gone=fail_when_gone):
                raise TimeoutError(f"Nothing came on {self._settings} in {timeout} s. Check its senders.")
        return region

    def _take(self, lane: Lane, entry: int) -> Region | None:
        # The count is read from the lane each time, so that a KeyboardInterrupt cannot put it out of step.
        number = lane.taken()
        try:
            region = self._import(entry, number)
        except (PeerGoneError, StaleHandleError):
            self._drop(lane, number)
            raise
        except Exception:
            self._failed = (lane, number)
            raise
        self._advance(lane, number)
        return region

    def _import(self, entry: int, number: int) -> Region | None:
        """Returns None if an earlier receiver claimed it."""
        tag, ledger_id, block, slab_ref, offset, size, holder = BODY_FIELDS.unpack_from(self._words.raw, entry + BODY)
        flags = holder >> 40
        tensor = self._type_in(entry, 0 if flags & EMPTY else size) if flags & TYPED else None
        read_only = flags & READ_ONLY != 0
        if flags & EMPTY:
            if not flags & ON_DEVICE:
                return Region(HOST, None, 0, 0, tensor, read_only, tag)
            provider = self._words.get_bytes(entry + TOKEN, MAX_PROVIDER_BYTES).decode("latin-1")
            return Region(
                self._imports.find_device(provider, block << 64 | slab_ref), None, 0, 0, tensor, read_only, tag
            )
        key = self._key_in(entry, flags)
        slab = self._imports.slab(key, ledger_id, slab_ref, block)
        if slab is None:
            if flags & ON_DEVICE and not self._is_exporter_alive(key, ledger_id):
                raise PeerGoneError(
                    f"A message on {self._settings} was dropped: its device memory has gone with its exporter. "
                    "Have it sent again."
                )
            return None
        if offset + size > slab.memory.size:
            raise self._unreadable(f"{size} bytes at offset {offset} of a slab of {slab.info.size}")
        hold = slab.claim(block, self._view[entry >> 3] >> 32, (holder & MIDDLE) << 22 | number & NONCE)
        if hold is None:
            return None
        if flags & ORDERED:
            hold.claim.token = self._words.get_bytes(entry + TOKEN, MAX_TOKEN_BYTES)
        return Region(slab.device, hold, offset, size, tensor, read_only or slab.read_only, tag)

    def _type_in(self, entry: int, size: int) -> TensorType:
        start = entry + TYPE
        rank = self._view[start >> 3] >> 8
        rank = rank if rank <= _types.MAX_RANK else 0
        try:
            tensor = _types.unpack(self._words.raw[start : start + 8 + 16 * rank].tobytes())
        except ValueError as error:
            raise self._unreadable(f"a type that this memport does not know ({error})") from None
        if tensor.nbytes != size and not tensor.fits(size):
            raise self._unreadable(f"the type {tensor} for {size} bytes")
        return tensor

    def _key_in(self, entry: int, flags: int) -> int:
        return self._words.load(entry + NAMESPACE_KEY) if flags & FAR else self._settings.namespace_key

    def _is_exporter_alive(self, key: int, ledger_id: int) -> bool:
        seat = self._imports.seat_in(key, ledger_id)
        return seat is not None and seat.ledger.seats.is_owner_alive()

    def _drop(self, lane: Lane, number: int) -> None:
        entry = lane.entry(number)
        _, ledger_id, *_, holder = BODY_FIELDS.unpack_from(self._words.raw, entry + BODY)
        cell = self._words.load(entry) >> 32
        # With no access to the ledger, the reference lasts until its sender has closed.
        with contextlib.suppress(MemportError):
            seat = self._imports.seat_in(self._key_in(entry, holder >> 40), ledger_id)
            if seat and seat.ledger.holders.is_cell(cell):
                seat.ledger.holders.clear(cell, held_by(holder & MIDDLE, number))
        self._advance(lane, number)

    def _advance(self, lane: Lane, number: int) -> None:
        self._words.store(lane.start, (number + 1) & WORD)
        if self._view[lane.sender_signal >> 3] & ASLEEP:
            self._words.signal(lane.sender_signal)

    def _unreadable(self, what: str) -> InvalidHandleError:
        return InvalidHandleError(
            f"A message on {self._settings} has {what}. "
            "Upgrade memport in this process, or call discard_failed() to drop it."
        )

    def _is_ready(self) -> bool:
        lanes = self._lanes
        for lane in lanes:
            if lane.head():
                return True
        return self._view[LANE_COUNT >> 3] != len(lanes)

    def _are_peers_gone(self) -> bool:
        return self._words.load(HAD_SENDER) != 0 and not self.has_senders()

    def _leave(self) -> None:
        self._channel.file.unlock(RECEIVER_LOCK)
        for lane in self._channel.lanes():
            self._wake_if_asleep(lane.sender_signal)
