import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import exists, files_of, until

import memport
from memport import _handle


def test_a_paused_importer_keeps_its_memory_and_a_killed_one_loses_it(port, peer):
    with port.allocate(1000) as region:
        handle = region.export()
        peer(f"held = memport.import_region('{handle}')")
    peer.process.send_signal(signal.SIGSTOP)
    port.collect()
    assert exists(handle)
    assert (port.stats().limbo_regions, port.stats().limbo_bytes) == (1, 1000)
    peer.kill()
    until(lambda: not exists(handle))


@pytest.mark.parametrize("ending", ["exit", "kill"])
def test_an_exporters_end_takes_nothing_that_others_hold(port, peer, ending):
    held = memport.Handle(peer("(held := memport.copy_of([1, 2, 3])).export()"))
    unheld = memport.Handle(peer("(unheld := memport.allocate(8)).export()"))
    promised = peer("memport.pool(4096).allocate(8).transfer()")
    array = port.import_region(held).numpy()
    getattr(peer, ending)()
    port.collect()
    assert (exists(held), exists(unheld)) == (True, False)
    assert array.tolist() == port.import_region(held).numpy().tolist() == [1, 2, 3]
    port.import_region(promised).close()
    del array
    until(lambda: files_of(port.namespace) == [])


def test_a_script_that_closes_nothing_leaves_nothing(namespace):
    script = """if True:
        import memport
        array = memport.allocate(8).numpy()
        pooled = memport.pool(4096).allocate(8)
        sender, receiver = memport.sender("c"), memport.receiver("c")
        sender.send(pooled)
        cycle = [receiver.receive().numpy(), lambda: array]
        cycle.append(cycle)
        """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (done.stderr, files_of(namespace)) == (b"", [])


def test_the_next_open_removes_a_killed_process_debris_and_nothing_foreign(namespace, peer):
    peer("held = memport.allocate(8), memport.sender('c'), memport.catalog(tied=True)")
    peer("held[2].publish('x', held[0])")
    peer.kill()
    foreign = Path("/dev/shm", files_of(namespace, "ledger")[0] + ".backup")
    foreign.touch()
    memport.Memport().close()
    assert files_of(namespace) == [foreign.name]
    foreign.unlink()


def test_a_replaced_segment_is_refused(port):
    region = port.allocate(8)
    path = b"/dev/shm" + region.export().raw
    os.unlink(path)
    Path(os.fsdecode(path)).write_bytes(bytes(1 << 16))
    with pytest.raises(memport.StaleHandleError, match="replaced or cut"):
        port.import_region(region.export())


@pytest.mark.parametrize(
    ("offset", "written", "error", "message"),
    [
        (0, b"\2", memport.UnavailableError, "ledger of version 2"),
        (0, b"junkjunk", memport.MemportError, "damaged"),
        (264, b"another", memport.MemportError, "damaged"),
    ],
)
def test_a_newer_or_damaged_ledger_is_refused_and_nothing_is_consumed(port, offset, written, error, message):
    handle = port.allocate(8).transfer()
    with Path("/dev/shm", files_of(port.namespace, "ledger")[0]).open("r+b", buffering=0) as ledger:
        good = os.pread(ledger.fileno(), 8, offset)
        os.pwrite(ledger.fileno(), written, offset)
        with pytest.raises(error, match=message):
            port.import_region(handle)
        os.pwrite(ledger.fileno(), good, offset)
    port.import_region(handle).close()


def test_a_reference_that_moves_behind_a_scan_is_not_missed(port, monkeypatch):
    region = port.allocate(8)
    claim = region._hold.claim
    holders, value = claim.slab.ledger.holders, claim.slab.seat.cell_value

    def blind_scan(_):
        """Sees no cell, as when each is added behind the scan and cleared ahead of it."""
        scans.append(holders.add(claim.block, value))
        return len(scans) > 2

    scans = []
    port.close()
    with monkeypatch.context() as patch:
        patch.setattr(holders, "_is_held", blind_scan)
        assert not holders.reclaim(claim.block)
    for cell in scans:
        holders.clear(cell, value)


def test_files_are_private_unless_a_group_is_given(port):
    def modes():
        return sorted(Path("/dev/shm", file).stat().st_mode & 0o777 for file in files_of(port.namespace))

    with port.allocate(8):
        assert modes() == [0o600, 0o600]
    with port.allocate(8, group=os.getegid(), read_only_import=True):
        assert modes() == [0o600, 0o640, 0o660]
    with pytest.raises(ValueError, match="no Unix group"):
        port.allocate(8, group="no such group")


def test_a_file_planted_under_the_next_segments_name_is_passed_over(port):
    first = port.allocate(8).export().raw.decode()
    planted = Path(f"/dev/shm{first[:-1]}2")
    planted.write_bytes(b"planted")
    region = port.allocate(8)
    assert region.export().raw.decode() == f"{first[:-1]}3"
    assert not region.numpy().any()
    planted.unlink(missing_ok=True)


def test_a_transfer_that_names_another_slab_is_refused(port):
    other, handle = port.allocate(8), port.allocate(8).transfer()
    with pytest.raises(memport.StaleHandleError):
        port.import_region(_handle.wrap(handle._fields._replace(slab=other.export()._fields.slab)))


def test_a_raw_handle_keeps_its_range_and_its_read_only_flag(port):
    region = port.copy_of(b"raw")
    raw = region.export()._fields._replace(kind=_handle.RAW, read_only=True)
    imported = port.import_region(_handle.wrap(raw))
    assert (imported.read_only, imported.numpy().tobytes()) == (True, b"raw")
    with pytest.raises(memport.InvalidHandleError, match="do not fit"):
        port.import_region(_handle.wrap(raw._replace(offset=1 << 20)))


def test_idle_ledgers_leave_descriptors_to_the_application(namespace, peer):
    peer("import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))")
    with contextlib.ExitStack() as exporters:
        for _ in range(80):
            handle = exporters.enter_context(memport.Memport()).allocate(8).transfer()
            peer(f"memport.import_region('{handle}').close()")


def test_a_damaged_record_keeps_no_other_memory(port, peer):
    peer("from memport._ledger.layout import LINK, offset_of; bad, good = memport.allocate(8), memport.allocate(8)")
    handle = memport.Handle(peer("good.export()"))
    held = port.import_region(handle)
    peer("words, link = bad._hold.claim.slab.ledger.mapped.words, offset_of(bad._hold.claim.block) + LINK")
    peer("words.store(link, 1); bad.close(); good.close()")
    held.close()
    assert peer("memport.collect() or memport.stats().allocated_bytes") == str(os.sysconf("SC_PAGESIZE"))
    peer("words.store(link, 0)")
