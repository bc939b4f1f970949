import multiprocessing
import os
import signal

import pytest
from support import exists, files_of, until

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
FORK = multiprocessing.get_context("fork")


def test_an_inherited_array_is_counted_before_the_child_runs_at_all(port, peers):
    # This hook is older than memport's, so the child stops before any of memport's code has run in it.
    parent = peers(
        before="import os, signal; os.register_at_fork(after_in_child=lambda: signal.raise_signal(signal.SIGSTOP))"
    )
    parent("import os; pool = memport.pool(4096); array = pool.allocate(4096).numpy(); array[:] = 7")
    child = int(parent("os.fork() or os._exit(int(array.min()))"))
    try:
        parent(f"os.waitpid({child}, os.WUNTRACED); del array")
        assert parent.failure("pool.allocate(4096).copy_from(0)").startswith("OutOfSharedMemoryError")
    finally:
        os.kill(child, signal.SIGCONT)
    assert parent(f"os.waitstatus_to_exitcode(os.waitpid({child}, 0)[1])") == "7"
    parent("pool.allocate(4096).close()")


def test_a_child_does_not_keep_its_killed_parents_references(port, peer):
    early, late = port.allocate(8), port.allocate(8)
    handles = early.export(), late.export()
    peer(f"import os, signal; early = memport.import_region('{handles[0]}'); receiver = memport.receiver('c')")
    child = int(peer("os.fork() or signal.pause()"))
    try:
        peer(f"late = memport.import_region('{handles[1]}')")
        del early, late
        peer.kill()
        until(lambda: not exists(handles[1]))
        assert exists(handles[0])
        port.receiver("c").close()
    finally:
        os.kill(child, signal.SIGKILL)
    until(lambda: not exists(handles[0]))


def run(context, function, *arguments):
    child = context.Process(target=function, args=arguments)
    child.start()
    child.join()
    assert child.exitcode == 0
    child.close()


def test_a_child_that_closes_everything_takes_nothing_from_its_parent(port):
    pool, region = port.pool(4096), port.copy_of([1])
    pooled, sender, catalog = pool.allocate(8), port.sender("c"), port.catalog(tied=True)
    pooled.copy_from(2)
    catalog.publish("x", region)

    def child():
        with pytest.raises(ValueError, match="forked child opens its own"):
            sender.send()
        fresh = pool.allocate(4096)
        fresh.copy_from(3)
        for sent in (fresh, pooled):
            port.sender("c").send(sent)
        for each in (pooled, region, sender, pool, port):
            each.close()

    run(FORK, child)
    port.collect()
    with port.receiver("c") as receiver:
        assert [receiver.receive(0).numpy()[0] for _ in range(2)] == [3, 2]
        assert receiver.has_senders()
    assert port.import_region(pooled.export()).numpy()[0] == 2
    assert catalog.get("x").numpy()[0] == 1


def test_a_forked_worker_cleans_up_although_it_skips_atexit(port):
    run(FORK, lambda: port.pool(4096).allocate(8).close())
    assert files_of(port.namespace) == []


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_regions_pass_through_multiprocessing(peer, method):
    peer("import multiprocessing, operator; region = memport.allocate(4, 'int64')")
    peer(f"workers = multiprocessing.get_context('{method}').Pool(1)")
    peer("workers.apply(operator.methodcaller('copy_from', 5), [region])")
    assert peer("region.numpy()") == "[5 5 5 5]"
    peer("made = workers.apply(memport.copy_of, [[1, 2]]); workers.close(); workers.join()")
    assert peer("made.numpy()") == "[1 2]"
    peer.exit()


def test_forks_race_other_threads_safely(peer):
    peer("import os, threading; pool = memport.pool(1 << 16); latest = [pool.allocate(8)]; busy = True")
    peer("exec('def churn():\\n  while busy: latest[0] = pool.allocate(8, timeout=None)')")
    peer("thread = threading.Thread(target=churn); thread.start()")
    peer("child = lambda: os._exit(0 if memport.is_live(latest[0].export()) and pool.allocate(8) else 1)")
    assert peer("{os.waitpid(os.fork() or child(), 0)[1] for _ in range(20)}") == "{0}"
    peer("busy = False; thread.join()")
    peer.exit()
