"""On the strict stand-in, which makes a process exit with 70 if it leaks, or frees what another has open."""

import os
import signal

import pytest
from support import until

import memport


@pytest.fixture
def on_gpu(peers, stand_in):
    return lambda **variables: peers(env=stand_in | variables)


def test_regions_are_zeroed_typed_and_described(on_gpu):
    peer = on_gpu()
    peer("region = memport.allocate((2, 3), 'int16', order='F', device='auto')")
    assert peer("region.device, region.copy_to_host().tolist()") == "('cuda:0', [[0, 0, 0], [0, 0, 0]])"
    peer("region.copy_from([1, 2, 3]); again = memport.import_region(region.view(2, 'int16', offset=2).export())")
    assert peer("again.copy_to_host()") == "[1 2]"
    peer("whole, part = region.__cuda_array_interface__, again.__cuda_array_interface__")
    assert peer("part['data'][0] - whole.pop('data')[0], part['strides']") == "(2, None)"
    assert peer("whole") == "{'shape': (2, 3), 'strides': (2, 4), 'typestr': '<i2', 'stream': None, 'version': 3}"
    assert peer("region.__dlpack_device__(), hasattr(memport.allocate(1), '__cuda_array_interface__')") == (
        "((2, 0), False)"
    )
    assert "host cannot read" in peer.failure("region.numpy()")
    peer.exit()


def test_an_importer_that_numbers_the_gpus_otherwise_holds_the_memory(on_gpu):
    owner, importer = on_gpu(), on_gpu(CUDA_VISIBLE_DEVICES="1,0")
    handle = owner("memport.copy_of([5, 6], device='cuda:1').transfer()")
    assert importer(f"(region := memport.import_region('{handle}')).device") == "cuda:0"
    assert owner("memport.collect() or memport.stats().limbo_regions") == "1"
    assert importer("region.copy_to_host()") == "[5 6]"
    importer("region.close()")
    until(lambda: owner("memport.stats().allocated_bytes") == "0")
    owner.exit()
    importer.exit()


def test_a_slab_stays_until_a_paused_importer_has_unmapped_it(on_gpu):
    owner, importer = on_gpu(), on_gpu()
    handle = owner("(pool := memport.pool(1, device='cuda')).allocate(8).transfer()")
    importer(f"memport.import_region('{handle}').close()")
    importer.process.send_signal(signal.SIGSTOP)
    os.waitpid(importer.process.pid, os.WUNTRACED)
    assert owner("pool.trim() or pool.reserved_bytes") == str(2 << 20)
    importer.process.send_signal(signal.SIGCONT)
    until(lambda: owner("pool.reserved_bytes") == "0")
    owner.exit()
    importer.exit()


def test_a_hidden_gpu_and_a_failed_open_consume_nothing(on_gpu):
    owner = on_gpu()
    handle = owner("memport.copy_of([5], device='cuda:1').transfer()")
    importing = f"memport.import_region('{handle}')"
    assert "cannot see" in on_gpu(CUDA_VISIBLE_DEVICES="0").failure(importing)
    failing = on_gpu(CUDA_STAND_IN_FAIL="cuIpcOpenMemHandle:0:1:999")
    assert "cuIpcOpenMemHandle" in failing.failure(importing)
    assert failing(f"{importing}.copy_to_host()") == "[5]"
    failing.exit()
    owner.exit()


def test_a_full_gpu_gives_its_figures(on_gpu):
    peer = on_gpu(CUDA_STAND_IN_MEMORY_MIB="4")
    assert "6291456 bytes needed, 4194304 of 4194304 free" in peer.failure("memport.allocate(6 << 20, device='cuda')")
    peer.exit()


def test_a_forked_child_is_refused_and_harms_nothing(on_gpu):
    peer = on_gpu()
    peer("import os, sys; region = memport.copy_of([3], device='cuda')")
    peer("exec('def child():\\n try: region.copy_to_host()\\n except memport.UnavailableError: os._exit(5)')")
    assert peer("os.waitstatus_to_exitcode(os.waitpid(os.fork() or child() or os._exit(0), 0)[1])") == "5"
    assert peer("region.copy_to_host()") == "[3]"
    peer.exit()


def test_an_unknown_device_names_the_choices(port):
    with pytest.raises(memport.UnavailableError, match="'host', 'cuda:N' or 'auto'"):
        port.allocate(8, device="ascend:0")


def test_memory_that_an_importer_could_not_unmap_is_kept_until_that_importer_ends(on_gpu):
    owner, importer = on_gpu(), on_gpu(CUDA_STAND_IN_FAIL="cuIpcCloseMemHandle:0:1:999")
    handle = owner("memport.allocate(8, device='cuda').transfer()")
    importer(f"port = memport.Memport(); port.import_region('{handle}').close(); port.close()")
    assert owner("memport.collect() or memport.stats().allocated_bytes") != "0"
    importer.kill()
    until(lambda: owner("memport.stats().allocated_bytes") == "0")
    owner.exit()


def test_an_exporter_that_has_lost_its_memory_and_not_yet_its_seat_is_reported_gone(on_gpu):
    owner, importer = on_gpu(), on_gpu(CUDA_STAND_IN_FAIL="cuIpcOpenMemHandle:0:1:400")
    handle = owner("memport.allocate(8, device='cuda').transfer()")
    importer(f"import os, select, time; ended = os.pidfd_open({owner.process.pid})")
    importer(f"time.sleep = lambda _: os.kill({owner.process.pid}, 9) or select.select([ended], [], [])")
    assert importer.failure(f"memport.import_region('{handle}')").startswith("PeerGoneError")
