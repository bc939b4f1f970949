import hashlib
import io
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import exists, files_of

import memport

COMMAND = [sys.executable, "-m", "memport"]


def run(*arguments, given=b"", status=0):
    done = subprocess.run([*COMMAND, *map(str, arguments)], input=given, capture_output=True, check=False)
    assert done.returncode == status, done.stderr
    assert b"Traceback" not in done.stderr
    return done


def start(*arguments, **options):
    return subprocess.Popen([*COMMAND, *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)


def npy_of(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_a_tensor_keeps_its_type_and_order_and_becomes_little_endian(namespace, tmp_path):
    values = np.asfortranarray(np.arange(1_200_000, dtype="<f4").reshape(3, -1))
    np.save(tmp_path / "é.npy", values.astype(">f4"))
    handle = run("export", "--transfer", tmp_path / "é.npy").stdout
    summary = run("import", "-", "-o", tmp_path / "out.npy", given=("\r\n" + handle.decode()).encode("utf-16")).stdout
    assert summary.decode().splitlines() == [
        "type: float32[3, 400000] in Fortran order",
        "size: 4800000 bytes",
        "device: host",
        f"sha256: {hashlib.sha256(values.tobytes('F')).hexdigest()}",
    ]
    assert (tmp_path / "out.npy").read_bytes() == npy_of(values)
    assert files_of(namespace) == []
    assert b"already claimed" in run("import", handle.decode(), status=3).stderr


def test_bytes_pass_through_pipes(namespace):
    handle = run("export", "--transfer", "-", given=b"\0hello").stdout
    assert run("import", "-", "-o", "-", given=handle).stdout == b"\0hello"


def test_a_tensor_with_gaps_is_saved_in_c_order(port, tmp_path):
    part = port.copy_of(np.arange(12).reshape(3, 4)).numpy()[::-1, ::2]
    run("import", memport.region_of(part).export(), "-o", tmp_path / "part.npy")
    assert np.load(tmp_path / "part.npy").tolist() == [[8, 10], [4, 6], [0, 2]]


def test_both_commands_hold_until_their_input_ends_or_a_signal_comes(namespace):
    with start("export", __file__) as exporter:
        handle = memport.Handle(exporter.stdout.readline())
        with start("import", handle, "--hold") as importer:
            importer.stdout.readline()
            exporter.stdin.close()
            assert exporter.wait() == 0
            assert exists(handle)
            importer.terminate()
            assert importer.wait() == 128 + signal.SIGTERM
    assert files_of(namespace) == []


def test_a_transfer_of_device_memory_waits_for_its_import(namespace, stand_in, monkeypatch):
    for name, value in stand_in.items():
        monkeypatch.setenv(name, value)
    with start("export", "--transfer", "--device", "cuda:0", __file__) as exporter:
        copy = run("import", exporter.stdout.readline().decode(), "-o", "-")
        assert exporter.wait() == 0
    assert copy.stdout.startswith(b"import hashlib")
    assert b"device: cuda:0" in copy.stderr


def test_a_failed_save_loses_nothing(port, tmp_path):
    handle = port.copy_of(b"kept").transfer()
    assert b"missing/out: No such" in run("import", handle, "-o", tmp_path / "missing/out", status=3).stderr
    second = run("import", handle, "-o", "/dev/full", status=5).stderr.split(b"in its place:")[1].split()[0]
    assert port.import_region(second).numpy().tobytes() == b"kept"

    (tmp_path / "old").write_text("old")
    run("import", handle, "-o", tmp_path / "old", status=3)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy_of(np.arange(3))[:-1], b"23 bytes of data, but its header describes 24"),
        (npy_of(np.arange(3)) + b"x", b"25 bytes of data"),
        (npy_of(np.array([None])), b"no element type for object"),
        (npy_of(np.arange(3)).replace(b"(3,)", b"((3,"), b"as a tensor"),
        (b"text", b"as a tensor"),
    ],
    ids=["cut", "long", "objects", "garbled", "text"],
)
def test_a_bad_npy_file_is_refused(namespace, tmp_path, content, message):
    (tmp_path / "bad.npy").write_bytes(content)
    assert message in run("export", tmp_path / "bad.npy", status=2).stderr
