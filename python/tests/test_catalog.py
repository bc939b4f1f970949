from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import exists, files_of, until

import memport
from memport._catalog import life
from memport._catalog.writer import Writer


def test_an_entry_outlives_its_killed_publisher_until_it_is_freed(port, peer):
    peer("memport.catalog('models').publish('../w\\u00e9ights', memport.copy_of([1.5, 2.5]))")
    peer.kill()
    port.collect()
    catalog = port.catalog("models")
    assert catalog.names() == ["../wéights"]
    assert catalog.get("../wéights").numpy().tolist() == [1.5, 2.5]
    assert catalog.free("../wéights")
    assert not catalog.free("../wéights")
    assert files_of(port.namespace, "data") == []


def test_a_name_is_taken_until_it_is_replaced(port):
    catalog, first = port.catalog(tied=True), port.copy_of([1])
    handle = first.export()
    catalog.publish("x", first)
    first.close()
    with pytest.raises(memport.NameTakenError, match=r"int64\[1\] on host"):
        catalog.publish("x", port.copy_of([2]))
    catalog.publish("x", port.copy_of([3]), replace=True)
    catalog.publish("empty", port.allocate((0, 2)))
    assert (catalog.get("x").numpy()[0], catalog.get("empty").shape) == (3, (0, 2))
    assert not exists(handle)


def test_a_free_fails_later_maps_and_spares_earlier_ones(port):
    catalog, region = port.catalog(), port.copy_of([4])
    catalog.publish("x", region)
    catalog.publish("alias", region)
    mapped, unmapped, promised = catalog.get("x").numpy(), catalog.get("x"), region.transfer()
    catalog.free("x")
    assert catalog.names() == []
    for attempt in (unmapped.numpy, lambda: port.import_region(region.export()), lambda: catalog.publish("y", region)):
        with pytest.raises(memport.StaleHandleError):
            attempt()
    assert mapped[0] == port.import_region(promised).numpy()[0] == 4
    unmapped.copy_from([5])
    assert unmapped.copy_to_host()[0] == mapped[0] == 5


def test_freeing_by_region_spares_a_newer_entry(port):
    catalog, old = port.catalog(), port.copy_of([1])
    catalog.publish("x", port.copy_of([2]))
    assert not catalog.free("x", old)
    assert old.closed
    assert catalog.free("x", catalog.get("x"))


def test_get_waits_for_a_publisher(port, peer):
    catalog = port.catalog()
    with pytest.raises(memport.NoSuchEntryError, match="entry 'x' in catalog 'default'"):
        catalog.get("x", timeout=0.01)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(catalog.get, "x", 60)
        peer("memport.catalog().publish('x', memport.copy_of([9]))")
        assert waiting.result().numpy()[0] == 9
    catalog.destroy()
    assert catalog.names() == []


def test_a_tied_catalog_dies_with_its_owner(port, peer):
    peer("memport.catalog(tied=True)")
    with pytest.raises(memport.NameTakenError, match="another owner"):
        port.catalog(tied=True)
    port.catalog().publish("x", port.allocate(8))
    peer.kill()
    assert port.catalog().names() == []
    until(lambda: files_of(port.namespace, "data") == [])


@pytest.mark.parametrize("name", ["", "x" * 256, "\ud800"], ids=["empty", "long", "surrogate"])
def test_a_bad_name_is_refused(port, name):
    with pytest.raises(ValueError, match="name"):
        port.catalog().publish(name, port.allocate(8))
    assert files_of(port.namespace, "catalog") == []


@pytest.mark.parametrize("step", ["Holders.clear_entries", "Writer._reclaim"])
def test_a_free_that_is_killed_halfway_ends_all_names_and_leaks_nothing(port, peer, step):
    catalog = port.catalog(tied=True)
    with port.allocate(8) as region:
        handle = region.export()
        catalog.publish("x", region)
        catalog.publish("alias", region)
        peer("import os; from memport._catalog.writer import Writer; from memport._ledger.holders import Holders")
        peer(f"{step} = lambda *_: os._exit(9)")
        peer.start("memport.catalog().free('x')")
        assert peer.process.wait() == 9
        assert catalog.names() == []
    assert not exists(handle)


def test_a_publish_does_not_take_a_name_in_a_catalog_that_is_being_destroyed(port, monkeypatch):
    def ended_meanwhile(writer):
        monkeypatch.setattr(Writer, "_present_entry", present_entry)
        catalog.destroy()

    catalog, present_entry = port.catalog(), Writer._present_entry
    # The destroyer has unlinked the anchor, and has not yet come to the folder.
    with monkeypatch.context() as patch:
        patch.setattr(life, "_purge", lambda *_: None)
        monkeypatch.setattr(Writer, "_present_entry", ended_meanwhile)
        catalog.publish("x", port.copy_of([2]))
    assert catalog.get("x").numpy()[0] == 2
    catalog.destroy()


def test_a_misplaced_entry_is_called_damaged(port):
    catalog = port.catalog(tied=True)
    catalog.publish("x", port.allocate(8))
    (entry,) = Path("/dev/shm", files_of(port.namespace, "entries")[0]).iterdir()
    entry.rename(entry.with_name("0" * 32))
    with pytest.raises(memport.MemportError, match="another entry's name"):
        catalog.names()


def test_a_publish_that_races_a_destroy_of_its_tied_catalog_still_ends_with_its_owner(port, monkeypatch):
    join = life.join

    def destroy_then_join(*arguments):
        monkeypatch.setattr(life, "join", join)
        port.catalog("tied").destroy()
        return join(*arguments)

    with memport.Memport(port.namespace) as owner:
        tied = owner.catalog("tied", tied=True)
        monkeypatch.setattr(life, "join", destroy_then_join)
        tied.publish("x", owner.allocate(0))
        assert port.catalog("tied").names() == ["x"]
    assert port.catalog("tied").names() == []
