"""Runs each example of docs/python.md. The one with a Java service runs in examples/."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import memport

MANUAL = (ROOT / "docs/python.md").read_text("utf-8")
WORKER = (ROOT / "examples/python/worker.py").read_text()
EXAMPLES = re.findall("```python\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize("example", [example for example in EXAMPLES if example not in WORKER], ids=len)
def test_an_example_runs(namespace, stand_in, example):
    python, variables = sys.executable, os.environ | stand_in
    if "numba" in example:
        python = subprocess.check_output([ROOT / "tools/python-env", "numba"], text=True).strip() + "/bin/python"
        variables["CUDA_STAND_IN_NUMBA"] = "1"
    done = subprocess.run([python, "-c", example], env=variables, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_commands_run(namespace, tmp_path):
    (script,) = re.findall("```bash\n(.*?)```", MANUAL, re.DOTALL)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)


def test_the_worker_is_shown_and_each_public_name_is_mentioned():
    assert any(example in WORKER for example in EXAMPLES)
    members = [name for owner in memport.__all__ if owner[0].isupper() for name in vars(getattr(memport, owner))]
    public = [name for name in [*memport.__all__, *members] if not name.startswith("_")]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", MANUAL)] == []
