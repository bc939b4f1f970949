import signal
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import exists, files_of, until

import memport
from memport._channel import end
from memport._memory.host import HOST


def test_messages_keep_their_order_type_and_tag(port):
    with port.sender("c") as sender, port.receiver("c") as receiver:
        sender.send(port.copy_of(np.eye(2, dtype="complex64")).retain(read_only=True), -(1 << 63))
        sender.send(tag=(1 << 63) - 1)
        sender.send(port.allocate((0, 3), "int8"))
        first, second, third = (receiver.receive(0) for _ in range(3))
        assert (first.tag, first.read_only, first.numpy().tolist()) == (-(1 << 63), True, [[1, 0], [0, 1]])
        assert (second.tag, second.nbytes) == ((1 << 63) - 1, 0)
        assert (third.shape, third.element_type) == ((0, 3), "int8")
        assert receiver.poll() is None


def test_a_region_of_another_namespace_can_be_sent(port):
    with memport.Memport(port.namespace + "-far") as far, port.receiver("c") as receiver:
        port.sender("c").send(far.copy_of([5]))
        assert receiver.receive(0).numpy()[0] == 5
    port.close()
    memport.Memport(far.namespace).close()
    assert files_of(far.namespace) == []


def test_timeouts_and_bad_messages_queue_nothing(port):
    with port.sender("c", capacity=1) as sender, port.receiver("c") as receiver:
        with pytest.raises(TimeoutError):
            receiver.receive(0.01)
        with pytest.raises(ValueError, match="64 signed bits"):
            sender.send(tag=1 << 63)
        with pytest.raises(TypeError, match="copy_of"):
            sender.send(np.zeros(3))
        sender.send(tag=1)
        assert not sender.try_send(tag=2)
        with pytest.raises(TimeoutError):
            sender.send(port.allocate(8), 3, timeout=0.01)
        assert receiver.receive().tag == 1
        assert receiver.poll() is None


def test_a_channel_has_one_receiver_until_that_is_dropped(port):
    first = port.receiver("c")
    with pytest.raises(memport.NameTakenError):
        port.receiver("c")
    del first
    port.receiver("c").close()
    assert files_of(port.namespace) == []


def test_sleepers_are_woken_by_the_other_side_and_by_close(port, monkeypatch):
    monkeypatch.setattr(end, "_LONGEST_SLEEP", 100)

    def asleep(call, sleeper, *arguments):
        future = threads.submit(call, *arguments)
        until(lambda: sleeper._sleepers)
        return future

    with ThreadPoolExecutor() as threads, port.sender("c", capacity=1) as sender, port.receiver("c") as receiver:
        receiving = asleep(receiver.receive, receiver)
        sender.send(tag=1)
        assert receiving.result(30).tag == 1
        sender.send(tag=2)
        sending = asleep(sender.send, sender, None, 3)
        assert receiver.receive().tag == 2
        sending.result(30)
        assert receiver.receive().tag == 3
        receiving = asleep(receiver.receive, receiver)
        receiver.close()
        with pytest.raises(ValueError, match="closed"):
            receiving.result(30)


def test_a_killed_senders_messages_arrive_and_then_iteration_ends(port, peer):
    peer("sender = memport.sender('c'); [sender.send(memport.copy_of([n] * 1000), n) for n in range(5)]")
    peer.kill()
    port.collect()
    assert [(region.tag, region.numpy().sum()) for region in port.receiver("c")] == [(n, 1000 * n) for n in range(5)]
    assert files_of(port.namespace, "data") == []


def test_a_restarted_receiver_gets_the_rest(port, peer):
    with port.sender("c", capacity=3, fail_when_peers_gone=True) as sender:
        for number in range(3):
            sender.send(port.copy_of([number]), number)
        assert peer("(receiver := memport.receiver('c'), held := receiver.receive())[1].tag") == "0"
        sender.send(tag=3)
        peer.kill()
        with pytest.raises(memport.PeerGoneError):
            sender.send(tag=4)
        with port.receiver("c") as receiver:
            assert [receiver.receive(0).tag for _ in range(3)] == [1, 2, 3]
    until(lambda: files_of(port.namespace, "data") == [])


def test_an_abandoned_channel_lasts_as_a_transfer_does(namespace):
    with memport.Memport(transfer_timeout=0.05) as port:
        with port.sender("c") as sender, port.allocate(8) as region:
            handle = region.export()
            sender.send(region)
        until(lambda: not exists(handle))
        assert port.receiver("c").poll() is None


def test_a_message_of_an_unknown_type_stays_until_it_is_discarded(port):
    with port.sender("c") as sender, port.receiver("c") as receiver:
        sender.send(port.allocate(2, "int8"))
        sender.send(tag=2)
        with Path("/dev/shm", files_of(port.namespace, "channel")[0]).open("r+b") as file:
            file.seek(1024 + 256 + 72)
            file.write(struct.pack("<Q", 1 << 8 | 200))
        for _ in range(2):
            with pytest.raises(memport.InvalidHandleError, match="element type 200"):
                receiver.poll()
        assert receiver.discard_failed()
        assert not receiver.discard_failed()
        assert receiver.poll().tag == 2
        until(lambda: files_of(port.namespace, "data") == [])


def test_an_interrupt_just_after_the_stamp_loses_no_message(port, monkeypatch):
    with port.sender("c") as sender, port.receiver("c") as receiver:
        store = sender._words.store
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(sender._words, "store", lambda *word: store(*word) or signal.raise_signal(signal.SIGINT))
            sender.send(tag=1)
        sender.send(tag=2)
        assert [receiver.receive(0).tag for _ in range(2)] == [1, 2]


def test_ctrl_c_ends_a_sleeping_receive(port, peer):
    peer("import signal; signal.signal(signal.SIGINT, signal.default_int_handler); receiver = memport.receiver('c')")
    with port.sender("c") as sender:
        peer.start("receiver.receive()")
        until(lambda: sender._words.load(128) & end.ASLEEP)
        peer.process.send_signal(signal.SIGINT)
        assert peer.process.wait(60) == -signal.SIGINT


def test_a_message_that_a_killed_receiver_had_claimed_is_skipped_though_it_is_freed_during_the_open(
    port, peer, monkeypatch
):
    def open_after_the_free(*arguments, **options):
        peer.kill()
        port.collect()
        return really_open(*arguments, **options)

    with port.sender("c") as sender:
        sender.send(port.allocate(8), 1)
        sender.send(tag=2)
        peer("receiver = memport.receiver('c'); receiver._advance = lambda *_: None")
        peer("held = receiver.receive(); receiver.close()")
        really_open = HOST.open
        monkeypatch.setattr(HOST, "open", open_after_the_free)
        with memport.Memport() as other, other.receiver("c") as receiver:
            assert receiver.receive(0).tag == 2
