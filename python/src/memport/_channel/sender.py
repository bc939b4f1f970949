"""A sending end. It has a seat of its own in each ledger whose regions it sends, so its messages outlive it."""

import math
import operator
from time import monotonic

from memport._channel.end import ASLEEP, End
from memport._channel.file import (
    BODY,
    BODY_FIELDS,
    EMPTY,
    FAR,
    HAD_RECEIVER,
    HAD_SENDER,
    LANE_LOCKS,
    MAX_LANES,
    NAMESPACE_KEY,
    NUMBER,
    ON_DEVICE,
    READ_ONLY,
    RECEIVER_LOCK,
    RECEIVER_SIGNAL,
    TOKEN,
    TYPE,
    TYPED,
    ChannelFile,
)
from memport._channel.life import Settings
from memport._errors import UnavailableError
from memport._ledger.layout import NONCE
from memport._ledger.ledger import Ledger
from memport._ledger.seats import CHANNEL, NamedHolder
from memport._memory.holds import Claim
from memport._memory.host import HOST
from memport._os import machine
from memport._os.lock import LOCK
from memport._os.words import WORD
from memport._region import Region

_NOTHING = Region(HOST, None, 0, 0, None)


class Sender(End):
    """Puts regions on a channel, in order. Any thread may use it."""

    def __init__(self, settings: Settings, channel: ChannelFile) -> None:
        """Not for users: see `Memport.sender`."""
        index = next((index for index in range(MAX_LANES) if channel.file.try_lock(LANE_LOCKS + index)), None)
        if index is None:
            raise UnavailableError(
                f"Cannot open {settings}: it has its limit of {MAX_LANES} senders. "
                "Close one, or let threads share a sender."
            )
        self._lane = channel.add_lane(index)
        self._identity = NamedHolder(CHANNEL, settings.namespace_key, settings.digest, channel.instance, index)
        self._holders: dict[Ledger, int] = {}
        self._sent = self._lane.sent()
        channel.words.store(HAD_SENDER, 1)
        super().__init__(settings, channel, self._lane.sender_signal)

    def send(self, region: Region | None = None, tag: int = 0, *, timeout: float | None = None) -> None:
        """Queues a reference to a region, or only a tag of 64 signed bits. The caller still closes its own.

        While the lane is full it waits, and raises TimeoutError after `timeout` seconds.
        """
        seconds = math.inf if timeout is None else machine.seconds(timeout, "send's timeout")
        if self.try_send(region, tag):
            return
        start = monotonic()
        while self._wait(start, seconds, fail_when_gone=self._settings.fail_when_peers_gone):
            if self.try_send(region, tag):
                return
        raise TimeoutError(f"{self._settings} was still full after {timeout} s. Check its receiver.")

    def try_send(self, region: Region | None = None, tag: int = 0) -> bool:
        """Is `send` with no wait: returns False if the lane is full."""
        if not -(1 << 63) <= operator.index(tag) < 1 << 63:
            raise ValueError(f"The tag {tag} does not fit in 64 signed bits")
        if region is None:
            region = _NOTHING
        elif not isinstance(region, Region):
            raise TypeError(f"A channel carries regions, not {type(region).__name__}. See copy_of and region_of.")
        hold = region._pin()
        if hold is not None and not (hold.claim.cell and region._device.is_host):
            hold.claim.prepare_for_peer()
        with LOCK:
            self._require_open()
            lane, number = self._lane, self._sent
            entry = lane.entry(number)
            # A KeyboardInterrupt may have come between the last stamp and its count.
            if not (self._view[entry >> 3] ^ (number + 1)) & NUMBER:
                self._sent = number = number + 1
                entry = lane.entry(number)
            if number - lane.taken() >= self._channel.capacity:
                return False
            cell = self._write(entry, number, region, None if hold is None else hold.claim, tag)
            # Last, so that a kill leaves no torn message; and fenced, so that a receiver falling asleep is seen.
            self._words.store(entry, cell << 32 | (number + 1) & NUMBER)
            self._sent = number + 1
            if self._view[RECEIVER_SIGNAL >> 3] & ASLEEP:
                self._words.signal(RECEIVER_SIGNAL)
            return True

    def has_receiver(self) -> bool:
        with LOCK:
            self._require_open()
            return self._channel.file.is_locked_by_others(RECEIVER_LOCK)

    def _write(self, entry: int, number: int, region: Region, claim: Claim | None, tag: int) -> int:
        words, device = self._words, region._device
        flags = READ_ONLY * region._read_only | ON_DEVICE * (not device.is_host)
        if region._type is not None:
            flags |= TYPED
            words.raw[entry + TYPE : entry + TYPE + len(region._type.packed)] = region._type.packed
        if claim is None:
            if flags & ON_DEVICE:
                words.put_bytes(entry + TOKEN, device.provider.encode())
            BODY_FIELDS.pack_into(
                words.raw, entry + BODY, tag, 0, device.id >> 64, device.id & WORD, 0, 0, (flags | EMPTY) << 40
            )
            return 0
        ledger = claim.slab.ledger
        holder = self._holders.get(ledger) or self._take_seat(ledger)
        if ledger.namespace_key != self._settings.namespace_key:
            flags |= FAR
            words.put(entry + NAMESPACE_KEY, ledger.namespace_key)
        body = (tag, ledger.id, claim.block, claim.slab.ref, region._offset, region._size, flags << 40 | holder)
        BODY_FIELDS.pack_into(words.raw, entry + BODY, *body)
        return claim.share(holder << 22 | number & NONCE)

    def _take_seat(self, ledger: Ledger) -> int:
        self._holders = {known: holder for known, holder in self._holders.items() if not known.closed}
        holder = self._holders[ledger] = ledger.seats.take_named(self._identity)
        return holder

    def _is_ready(self) -> bool:
        return self._sent - self._lane.taken() < self._channel.capacity

    def _are_peers_gone(self) -> bool:
        return self._words.load(HAD_RECEIVER) != 0 and not self.has_receiver()

    def _leave(self) -> None:
        for ledger, holder in self._holders.items():
            if not ledger.closed:
                ledger.seats.unlock(holder)
        self._channel.file.unlock(LANE_LOCKS + self._identity.lane)
        self._wake_if_asleep(RECEIVER_SIGNAL)
