import copy
import gc
import pickle

import numpy as np
import pytest
from support import exists, files_of, until

import memport
from memport import _types
from memport._ledger.layout import holder_of
from memport._os import words

NUMPY_TYPES = [element.name for element in _types.ELEMENTS if element.name not in ("bfloat16", "byte_string")]


@pytest.mark.parametrize("dtype", NUMPY_TYPES)
@pytest.mark.parametrize("order", "CF")
def test_an_import_has_the_same_type_and_memory(port, dtype, order):
    values = np.asarray(np.arange(24).reshape(2, 3, 4), dtype, order=order)
    with port.copy_of(values) as region, port.import_region(str(region.export())) as imported:
        seen = imported.numpy()
        assert (seen.dtype, seen.strides) == (values.dtype, values.strides)
        assert np.array_equal(seen, values)
        seen[0, 0, 0] = 1
        assert region.numpy()[0, 0, 0] == 1


@pytest.mark.parametrize("shape", [(), (0,), (3, 0, 2), (1,) * 32])
def test_odd_shapes_survive_a_transfer(port, shape):
    with port.allocate(shape, "float32") as region:
        assert port.import_region(region.transfer()).numpy().shape == shape


def test_big_endian_values_and_bytes_are_copied_in(port):
    assert port.copy_of(np.array([1, 2], ">i4")).numpy().tobytes() == b"\1\0\0\0\2\0\0\0"
    assert port.copy_of(b"abc").numpy().tolist() == [97, 98, 99]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((-1,), ValueError, "negative dimension"),
        (((1,) * 33,), ValueError, "at most 32 dimensions"),
        (((1 << 62, 4),), ValueError, "overflows"),
        ((1 << 40,), memport.OutOfSharedMemoryError, "a region has at most"),
        ((1 << 39,), memport.OutOfSharedMemoryError, "549755813888 bytes needed, [0-9]+ free"),
        ((1.5,), TypeError, "integer"),
        ((1, object), TypeError, "no element type for object"),
        ((1, [("a", "i4")]), TypeError, "no element type"),
        ((1, ">f4"), TypeError, "little-endian"),
        ((1, "byte_string"), ValueError, "does not give its size"),
    ],
)
def test_a_bad_allocation_says_why_and_leaves_nothing(port, arguments, error, message):
    with pytest.raises(error, match=message):
        port.allocate(*arguments)
    assert files_of(port.namespace, "data") == []


def test_an_array_keeps_its_memory_past_the_region_and_the_memport(port):
    region = port.copy_of(np.arange(1000))
    handle, tail = region.export(), region.numpy()[990:]
    region.close()
    del region
    port.close()
    gc.collect()
    assert exists(handle)
    assert tail.sum() == sum(range(990, 1000))
    del tail
    until(lambda: files_of(port.namespace) == [])


def test_a_region_that_is_only_collected_is_freed(port):
    cycle = [port.allocate(8)]
    cycle.append(cycle)
    handle = cycle[0].export()
    del cycle
    gc.collect()
    assert not port.is_live(handle)
    assert not exists(handle)


@pytest.mark.parametrize("method", ["numpy", "export", "transfer", "retain", "copy_to_host", "__dlpack__"])
def test_use_after_close_raises(port, method):
    region = port.allocate(8)
    region.close()
    region.close()
    with pytest.raises(ValueError, match=r"\(closed\)"):
        getattr(region, method)()


def test_a_stale_handle_never_shows_the_next_allocation(port):
    with port.pool(4096) as pool:
        with pool.allocate(4096) as first:
            handle = first.export()
        with pool.allocate(4096) as second:
            assert (second.export().raw, second.export().offset) == (handle.raw, handle.offset)
            with pytest.raises(memport.StaleHandleError, match="freed"):
                port.import_region(handle)


def test_a_transfer_is_claimed_once(port):
    handle = port.copy_of([7]).transfer()
    assert port.is_live(handle)
    with port.import_region(bytes(handle)) as region:
        with pytest.raises(memport.StaleHandleError, match="already claimed"):
            port.import_region(handle)
        assert region.numpy()[0] == 7
    assert not exists(handle)


def test_an_unclaimed_transfer_expires(port):
    handle = port.allocate(8).transfer(timeout=0.05)
    until(lambda: not exists(handle))
    with pytest.raises(memport.StaleHandleError, match="expired"):
        port.import_region(handle)


def test_many_references_to_one_region_grow_the_ledger(port):
    with port.allocate(8) as region:
        handles = [region.transfer() for _ in range(3000)]
    imported = [port.import_region(handle) for handle in handles]
    del imported[1:]
    port.collect()
    assert exists(handles[0])
    imported[0].close()
    assert not exists(handles[0])


def test_an_importer_can_pass_on_a_strided_part(port):
    whole = np.arange(60.0).reshape(6, 10)
    with port.copy_of(whole) as region, port.import_region(region.export()) as imported:
        handle = memport.region_of(imported.numpy()[4:0:-2, 1::3].T).transfer()
    assert np.array_equal(port.import_region(handle), whole[4:0:-2, 1::3].T)
    with pytest.raises(ValueError, match="does not view a region"):
        memport.region_of(whole)


def test_a_view_retypes_a_part_and_stays_in_bounds(port):
    region = port.copy_of(bytes(range(16)))
    assert region.view(2, "uint16", offset=4).numpy().tolist() == [0x0504, 0x0706]
    assert region.view(2, offset=1, strides=-4).numpy().tolist() == [5, 1]
    for offset in (-1, 13):
        with pytest.raises(ValueError, match="do not fit"):
            region.view(4, offset=offset)


def test_read_only_holds_for_arrays_and_imports(port):
    owned = port.allocate(8, read_only_import=True)
    owned.copy_from(3)
    for region in (
        port.import_region(owned.export()),
        port.import_region(port.allocate(8).retain(read_only=True).transfer()),
    ):
        with pytest.raises(ValueError, match="WRITEABLE"):
            region.numpy().flags.writeable = True
        with pytest.raises(memport.AccessDeniedError):
            region.copy_from(1)


def test_dlpack_shares_and_keeps_the_memory(port):
    with port.allocate((2, 3), "int16", order="F") as region:
        handle, array = region.export(), np.from_dlpack(region)
        region.numpy()[1, 2] = 9
    assert array[1, 2] == 9
    assert port.is_live(handle)
    del array
    assert not port.is_live(handle)


def test_bfloat16_is_an_ml_dtypes_array(port):
    region = port.copy_of(np.array([0x3FC0], "uint16")).view(1, "bfloat16")
    assert float(region.numpy()[0]) == 1.5
    assert port.copy_of(region.numpy()).element_type == "bfloat16"


@pytest.mark.parametrize("attempt", [pickle.dumps, copy.deepcopy])
def test_a_region_is_not_pickled_by_accident(port, attempt):
    with pytest.raises(TypeError, match="transfer"):
        attempt(port.allocate(8))


def test_cpythons_segments_open_by_name_and_are_never_unlinked(port, peer):
    peer("from multiprocessing import shared_memory; theirs = shared_memory.SharedMemory(create=True, size=100)")
    with port.open_segment(peer("theirs.name")) as region:
        port.import_region(region.view(10, offset=5).transfer()).copy_from(4)
    port.collect()
    assert peer("list(theirs.buf[4:7])") == "[0, 4, 4]"
    peer("theirs.unlink()")


def test_cpython_opens_a_plain_allocation_by_name(port, peer):
    region = port.copy_of(b"hello")
    peer("from multiprocessing import resource_tracker, shared_memory")
    peer(f"segment = shared_memory.SharedMemory({region.export().raw.decode()[1:]!r})")
    peer("resource_tracker.unregister(segment._name, 'shared_memory'); segment.buf[0] = ord('j')")
    assert region.numpy().tobytes() == b"jello"


@pytest.mark.parametrize("name", ["../etc/passwd", "a/b", "..", "nul\0"])
def test_a_segments_name_cannot_leave_the_folder(port, name):
    with pytest.raises(memport.InvalidHandleError, match="not the name of a shared memory segment"):
        port.open_segment(name)


def test_a_ledger_does_not_open_as_data(port):
    port.allocate(8)
    with pytest.raises(memport.AccessDeniedError, match="own ledger"):
        port.open_segment(files_of(port.namespace, "ledger")[0])


def test_the_fenced_words_of_aarch64_do_a_whole_handoff(port, monkeypatch):
    monkeypatch.setattr(words, "PLAIN_ACCESS_IS_ORDERED", False)
    with port.sender("c") as sender, port.receiver("c") as receiver:
        assert not isinstance(sender._view, memoryview)
        sender.send(port.copy_of([1, 2, 3]), 5)
        assert receiver.receive().numpy().tolist() == [1, 2, 3]
    assert files_of(port.namespace, "data") == []


def test_transfers_with_no_timeout_still_differ_in_their_deadlines(port):
    def deadline():
        handle = region.transfer(float("inf"))
        port.import_region(handle).close()
        return holder_of(handle._fields.ticket)

    region = port.allocate(8)
    first = deadline()
    until(lambda: deadline() > first)
