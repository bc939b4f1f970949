import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import files_of, until

import memport


def test_a_full_pool_raises_or_waits_for_another_process(port, peer):
    with port.pool(8192) as pool, ThreadPoolExecutor() as threads:
        peer(f"held = memport.import_region('{pool.allocate(8192).transfer()}')")
        with pytest.raises(memport.OutOfSharedMemoryError, match="is full: 1 bytes needed, 0 free"):
            pool.allocate(1, timeout=0.01)
        waiting = threads.submit(pool.allocate, 8192, timeout=None)
        peer("held.close()")
        assert waiting.result().nbytes == 8192
        with pytest.raises(memport.OutOfSharedMemoryError, match="has a limit of 8192"):
            pool.allocate(8193, timeout=None)


def test_live_regions_never_overlap_and_free_space_merges_again(port):
    chance, live = random.Random(1), []
    with port.pool(1 << 20, slab_bytes=1 << 20) as pool:
        pool.allocate(1 << 20).close()
        slabs = files_of(port.namespace, "data")
        for step in range(3000):
            if len(live) > 40 or (live and chance.random() < 0.4):
                value, array = live.pop(chance.randrange(len(live)))
                assert (array == value).all()
            else:
                array = pool.allocate(chance.randrange(1, 2000), "int32").numpy()
                array[:] = step
                live.append((step, array))
        del live, array
        pool.allocate(1 << 20).close()
        assert files_of(port.namespace, "data") == slabs


def test_idle_slabs_go_back(port):
    with port.pool(1 << 20, idle_timeout=0) as pool:
        with pool.allocate(100):
            assert pool.reserved_bytes > 0
        until(lambda: pool.reserved_bytes == 0)
        assert files_of(port.namespace, "data") == []


def test_a_region_outlives_its_pool(port):
    with port.pool(4096) as pool:
        region = pool.allocate(8)
    region.copy_from(1)
    with pytest.raises(ValueError, match="closed"):
        pool.allocate(8)
    region.close()
    assert files_of(port.namespace, "data") == []


def test_threads_share_a_pool_and_a_channel(port):
    with port.pool(1 << 16) as pool, port.sender("c", capacity=4) as sender, port.receiver("c") as receiver:

        def produce(thread):
            for number in range(500):
                with pool.allocate(100, "int64", timeout=None) as region:
                    region.copy_from(thread * 1000 + number)
                    sender.send(region, thread * 1000 + number)

        with ThreadPoolExecutor() as threads:
            producers = [threads.submit(produce, thread) for thread in range(3)]
            tags = []
            for _ in range(1500):
                with receiver.receive(60) as region:
                    assert (region.numpy() == region.tag).all()
                    tags.append(region.tag)
        assert [producer.result() for producer in producers] == [None] * 3
    assert sorted(tags, key=lambda tag: tag // 1000) == [t * 1000 + n for t in range(3) for n in range(500)]
