"""The Python ends of the benchmark: ends.py answer|ask WAY PLACE.

A request is 16 MiB of int64 that ends with its number. Each way makes a NumPy array of it, and replies with the number.
An end runs one round for each line of its input, so that none spins while another is timed.
"""

import ctypes
import math
import socket
import statistics
import sys
import time
from multiprocessing import resource_tracker, shared_memory
from pathlib import Path

import iceoryx2 as iox2
import numpy as np

import memport

WORDS = 2 << 20
NAME_BYTES = 128
END_OF_ROUND = -1
SPINS = {"default": {}, "sleeping": {"spin": 0}, "spinning": {"spin": math.inf}}


def answer_memport(waiting):
    requests = memport.receiver(f"{waiting} requests", **SPINS[waiting])
    replies = memport.sender(f"{waiting} replies")

    def answer():
        with requests.receive() as request:
            number = request.numpy().item(-1)
        replies.send(None, number)
        return number

    return answer


def ask_memport(waiting):
    pool, requests = memport.pool(2 * 8 * WORDS), memport.sender(f"{waiting} requests")
    replies = memport.receiver(f"{waiting} replies", **SPINS[waiting])

    def ask(number):
        with pool.allocate(WORDS, "int64") as request:
            request.numpy()[-1] = number
            requests.send(request)
        return replies.receive().tag

    return ask


def connect(path):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(path)
    return connection


def answer_socket(path):
    connection, array = connect(path), np.empty(WORDS, np.int64)

    def answer():
        connection.recv_into(array, array.nbytes, socket.MSG_WAITALL)
        connection.sendall(array[-1:])
        return array.item(-1)

    return answer


def answer_shared_memory(path):
    connection = connect(path)
    # As track=False does from Python 3.13. It spares SharedMemory a message to its tracker for each attach.
    resource_tracker.register = lambda *_: None

    def answer():
        segment = shared_memory.SharedMemory(connection.recv(NAME_BYTES, socket.MSG_WAITALL).decode().strip("/ "))
        number = np.frombuffer(segment.buf, np.int64, WORDS).item(-1)
        segment.close()
        connection.sendall(number.to_bytes(8, "little", signed=True))
        return number

    return answer


def iceoryx2_services(folder):
    iox2.set_log_level(iox2.LogLevel.Error)
    config = iox2.config.default()
    config.global_cfg.root_path = iox2.Path.new(folder)
    config.global_cfg.prefix = iox2.FileName.new(Path(folder).name)
    node = iox2.NodeBuilder.new().config(config).create(iox2.ServiceType.Ipc)
    return [
        node.service_builder(iox2.ServiceName.new(name)).publish_subscribe(payload).max_subscribers(1).open_or_create()
        for name, payload in (("requests", iox2.Slice[ctypes.c_uint8]), ("replies", ctypes.c_int64))
    ]


def next_sample(subscriber):
    while (sample := subscriber.receive()) is None:
        pass
    return sample


def answer_iceoryx2(folder):
    requests, replies = iceoryx2_services(folder)
    subscriber, publisher = requests.subscriber_builder().create(), replies.publisher_builder().create()

    def answer():
        number = np.frombuffer((sample := next_sample(subscriber)).payload().as_memory_view(), np.int64).item(-1)
        sample.delete()
        publisher.send_copy(ctypes.c_int64(number))
        return number

    return answer


def ask_iceoryx2(folder):
    requests, replies = iceoryx2_services(folder)
    publisher = requests.publisher_builder().initial_max_slice_len(8 * WORDS).create()
    subscriber = replies.subscriber_builder().create()

    def ask(number):
        sample = publisher.loan_slice_uninit(8 * WORDS)
        np.frombuffer(sample.payload().as_memory_view(), np.int64)[-1] = number
        sample.assume_init().send()
        return next_sample(subscriber).payload().contents.value

    return ask


def median_micros(ask, millis):
    times, end = [], time.perf_counter() + millis / 1000
    while (start := time.perf_counter()) < end or not times:
        answered = ask(len(times))
        if answered != len(times):
            sys.exit(f"Request {len(times)} was answered with {answered}")
        times.append(time.perf_counter() - start)
    ask(END_OF_ROUND)
    return 1e6 * statistics.median(times)


def main(role, way, place):
    end = globals()[f"{role}_{way}"](place)
    print("ready", flush=True)
    for line in sys.stdin:
        if role == "ask":
            print(median_micros(end, int(line)), flush=True)
        else:
            while end() != END_OF_ROUND:
                pass


if __name__ == "__main__":
    main(*sys.argv[1:])
