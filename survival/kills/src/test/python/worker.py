"""A Python process in the storm. Worker.java and Payload.java describe what it sends and checks."""

import contextlib
import mmap
import random
import struct
import zlib
from collections import deque

import numpy as np

import memport

ROLES = 8
YOUNG_STEPS = 2000
CAPACITY = 16
HELD = 8
NOISE, HANDLE = 0, 1
HOST_MESSAGES, HANDLES, ENTRIES, HAS_STOPPED = 0, 3, 4, 7
HEADER = struct.Struct("<III")


def payload(kind, word, body):
    rest = struct.pack("<II", kind, word) + body
    return struct.pack("<I", zlib.crc32(rest)) + rest


def checksum_of(data):
    return HEADER.unpack_from(data)[0]


def read(region, checksum=None):
    data = region.copy_to_host().tobytes()
    found = zlib.crc32(data[4:])
    assert found == checksum_of(data), f"Wrong bytes: checksum {found} in place of {checksum_of(data)}"
    assert checksum in (None, found), f"Wrong bytes: checksum {found} in place of {checksum}"
    return data


def filled(source, data):
    region = source.allocate(len(data))
    region.copy_from(np.frombuffer(data, np.uint8))
    return region


class Worker:
    def __init__(self, port, board, role, life, seed):
        self.port, self.board, self.role, self.life = port, board, role, life
        self.random = random.Random(seed)
        self.inbox = port.receiver(f"inbox {role}", capacity=CAPACITY, spin=0)
        self.pool = port.pool(2 << 20)
        self.senders = [port.sender(f"inbox {other}", capacity=CAPACITY) for other in range(ROLES) if other != role]
        self.sent = [0] * len(self.senders)
        self.held = deque()
        self.expected = {}
        self.steps = 0

    def step(self):
        try:
            sent = self.act(self.random.randrange(len(self.senders)))
        except memport.OutOfSharedMemoryError:
            sent = False
            self.port.collect()
        message = self.inbox.poll()
        if message is None and not sent and self.random.randrange(CAPACITY) == 0:
            with contextlib.suppress(TimeoutError):
                message = self.inbox.receive(0.005)
        if message is not None:
            self.take(message)

    def act(self, to):
        self.steps += 1
        dice = self.random.randrange(50 if self.steps < YOUNG_STEPS else 1000)
        if dice == 0:
            self.use_the_catalog()
            return True
        if dice % 10 == 3 and self.held:
            return self.send(to, *self.held[-1])
        data = self.noise()
        if dice < 3:
            region = filled(self.port if dice == 1 else self.pool, data)
            handle = region.transfer() if self.random.getrandbits(1) else region.export()
            self.hold(region, checksum_of(data))
            data = payload(HANDLE, checksum_of(data), str(handle).encode())
        with filled(self.pool, data) as region:
            return self.send(to, region, checksum_of(data))

    def noise(self):
        size = self.random.randrange(16 << self.random.randrange(10))
        return payload(NOISE, self.random.getrandbits(32), self.random.randbytes(1) * size)

    def send(self, to, region, checksum):
        tag = struct.unpack("<q", struct.pack("<IHH", checksum, self.sent[to] & 0xFFFF, self.life))[0]
        sent = self.senders[to].try_send(region, tag)
        self.sent[to] += sent
        return sent

    def take(self, message):
        checksum, number, life = struct.unpack("<IHH", struct.pack("<q", message.tag))
        assert self.expected.get(life, number) == number, f"Message {number} of life {life} is out of turn"
        self.expected[life] = (number + 1) & 0xFFFF
        data = self.check(message, checksum, HOST_MESSAGES)
        _, kind, named_checksum = HEADER.unpack_from(data)
        if kind == HANDLE:
            with contextlib.suppress(memport.StaleHandleError):
                self.check(self.port.import_region(data[HEADER.size :].decode()), named_checksum, HANDLES)

    def use_the_catalog(self):
        catalog = self.port.catalog()
        dice = self.random.randrange(4)
        if dice == 0:
            catalog.free(f"entry {self.role}")
        elif dice == 1:
            with filled(self.pool, self.noise()) as region:
                catalog.publish(f"entry {self.role}", region, replace=True)
        else:
            name = f"entry {self.random.randrange(ROLES)}"
            with contextlib.suppress(memport.NoSuchEntryError), catalog.get(name) as entry:
                read(entry)
                self.board[8 * self.role + ENTRIES] += 1

    def check(self, region, checksum, count):
        with region:
            data = read(region, checksum)
            self.board[8 * self.role + count] += 1
            if HEADER.unpack_from(data)[1] == NOISE:
                self.hold(region.retain(), checksum)
        return data

    def hold(self, region, checksum):
        self.held.append((region, checksum))
        if len(self.held) > HELD:
            oldest, its_checksum = self.held.popleft()
            with oldest:
                read(oldest, its_checksum)


def main(board_file, role, life, seed):
    with open(board_file, "r+b") as file:
        board = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
    with memport.Memport(transfer_timeout=0.2) as port:
        worker = Worker(port, board, role, life, seed)
        while not board[8 * ROLES]:
            worker.step()
        board[8 * role + HAS_STOPPED] = 1
        for region, _ in worker.held:
            region.close()
