import gc
import logging
import os
import subprocess
import uuid

import pytest
from support import ROOT, Peer, files_of, until

import memport


@pytest.fixture
def namespace(monkeypatch, caplog):
    """A namespace of the test's own. It must end empty, with nothing logged and no descriptor left open."""
    name = str(uuid.uuid4())
    monkeypatch.setenv("MEMPORT_NAMESPACE", name)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python/src"))
    descriptors = len(os.listdir("/proc/self/fd"))
    yield name
    gc.collect()
    with memport.Memport(name) as sweeper:
        until(lambda: sweeper.collect() or not files_of(name))
    until(lambda: len(os.listdir("/proc/self/fd")) <= descriptors)
    records = caplog.get_records("call") + caplog.get_records("teardown")
    assert [record.getMessage() for record in records if record.levelno >= logging.WARNING] == []


@pytest.fixture
def port(namespace):
    with memport.Memport(namespace) as opened:
        yield opened


@pytest.fixture
def peers(namespace):
    """Starts other Python processes in the namespace, and kills those that are left."""
    started = []

    def start(**options):
        started.append(Peer(**options))
        return started[-1]

    yield start
    for peer in started:
        peer.kill()


@pytest.fixture
def peer(peers):
    return peers()


@pytest.fixture(scope="session")
def stand_in():
    """The variables that make a process load the CUDA stand-in."""
    folder = ROOT / "tck/stand-in-cuda"
    subprocess.run([folder / "build-library"], check=True)
    return {"LD_LIBRARY_PATH": str(folder / "target/lib")}
