import os
import subprocess
import sys
import time
from pathlib import Path

from memport._os import names

ROOT = Path(__file__).parents[2]
GOLDEN = ROOT / "testdata/golden"
PATIENCE = 60


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def files_of(namespace, kind=""):
    start = names.prefix(names.key_of(namespace)) + kind
    return sorted(file for file in os.listdir("/dev/shm") if file.startswith(start))


def golden_handles():
    return [line.split("\t") for line in (GOLDEN / "handles.tsv").read_text("utf-8").splitlines()[1:]]


def exists(handle):
    """Tells whether the segment behind a host handle still has its name."""
    return os.path.exists(b"/dev/shm" + handle.raw)


class Peer:
    """Calling it runs a line of Python in another process, and returns the result as text."""

    def __init__(self, env=None, before=""):
        self.process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("peer.py"), before],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | (env or {}),
        )

    def __call__(self, line):
        self.start(line)
        return self.result()

    def start(self, line):
        print(line, file=self.process.stdin, flush=True)

    def result(self):
        answer = self.process.stdout.readline()
        assert answer.startswith("= "), answer
        return answer[2:-1]

    def failure(self, line):
        self.start(line)
        answer = self.process.stdout.readline()
        assert answer.startswith("! "), answer
        return answer[2:-1]

    def exit(self):
        self.process.stdin.close()
        assert self.process.wait(PATIENCE) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        self.process.stdout.close()
