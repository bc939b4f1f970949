"""Runs NVIDIA's Triton server on loopback: real_server.py [--ports HTTP GRPC] [--preload LIB] [--key KEY] MODEL...

Prints "HTTP_PORT GRPC_PORT FOLDER" once it is ready, and ends the server when its own input ends.
With a key, inference needs it in the header "key" (gRPC: "triton-grpc-protocol-key").
Run it with the interpreter of `tools/python-env triton-server`.
"""

import argparse
import http.client
import os
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import uuid
from pathlib import Path

TRITON = Path(sysconfig.get_path("purelib"), "pytriton", "tritonserver")
RESTRICTING = ("http-restricted-api", "grpc-restricted-protocol")
ECHOED = "BOOL INT8 UINT8 INT16 UINT16 INT32 UINT32 INT64 UINT64 FP16 FP32 FP64 BYTES".split()


def config(batch: int, dims: int, inputs: dict[str, str], outputs: dict[str, str]) -> str:
    lines = ['backend: "python"', f"max_batch_size: {batch}", "instance_group { kind: KIND_CPU }"]
    for side, tensors in (("input", inputs), ("output", outputs)):
        for name, datatype in tensors.items():
            kind = datatype.replace("BYTES", "STRING")
            lines.append(f'{side} {{ name: "{name}" data_type: TYPE_{kind} dims: {dims} }}')
    return "\n".join(lines)


CONFIGS = {
    "simple": config(8, 16, {"INPUT0": "INT32", "INPUT1": "INT32"}, {"OUTPUT0": "INT32", "OUTPUT1": "INT32"}),
    "identity": config(0, -1, {"INPUT0": "FP32"}, {"OUTPUT0": "FP32"}),
    "gated": config(0, -1, {"INPUT0": "FP32"}, {"OUTPUT0": "FP32"}),
    "echo": config(0, -1, {f"INPUT_{t}": t for t in ECHOED}, {f"OUTPUT_{t}": t for t in ECHOED}),
}


def lay_out(folder: Path, models: list[str]) -> None:
    backend = folder / "backends" / "python"
    backend.mkdir(parents=True)
    for file in (TRITON / "backends" / "python").iterdir():
        (backend / file.name).symlink_to(file)
    stub = "triton_python_backend_stub"
    (backend / stub).unlink(missing_ok=True)
    (backend / stub).symlink_to(TRITON / "python_backend_stubs" / "3.11" / stub)
    for name in models:
        version = folder / "models" / name / "1"
        version.mkdir(parents=True)
        (version.parent / "config.pbtxt").write_text(CONFIGS[name])
        shutil.copy(Path(__file__).with_name("model.py"), version)


def free_ports() -> list[int]:
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
        return [one.getsockname()[1], two.getsockname()[1]]


def is_ready(port: int) -> bool:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request("GET", "/v2/health/ready")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--ports", type=int, nargs=2)
    parser.add_argument("--preload", default="")
    parser.add_argument("--key")
    parser.add_argument("models", nargs="+", choices=CONFIGS)
    arguments = parser.parse_args()
    http_port, grpc_port = arguments.ports or free_ports()
    segments = f"triton_python_backend_shm_region_{uuid.uuid4().hex}"
    restrictions = [f"--{flag}=inference:key={arguments.key}" for flag in RESTRICTING if arguments.key]
    with tempfile.TemporaryDirectory(prefix="triton-") as folder:
        lay_out(Path(folder), arguments.models)
        server = subprocess.Popen(
            [
                TRITON / "bin" / "tritonserver",
                f"--model-repository={folder}/models",
                f"--backend-directory={folder}/backends",
                f"--backend-config=python,shm-region-prefix-name={segments}",
                "--disable-auto-complete-config",
                "--http-address=127.0.0.1",
                "--grpc-address=127.0.0.1",
                f"--http-port={http_port}",
                f"--grpc-port={grpc_port}",
                "--allow-metrics=false",
                *restrictions,
            ],
            env=os.environ
            | {
                "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
                "LD_PRELOAD": arguments.preload,
                "GATE_FOLDER": folder,
            },
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            start_new_session=True,
        )
        try:
            while not is_ready(http_port):
                if server.poll() is not None:
                    sys.exit(f"tritonserver ended with status {server.returncode}")
                time.sleep(0.05)
            print(http_port, grpc_port, folder, flush=True)
            sys.stdin.read()
        finally:
            # An orderly stop takes seconds, so kill it with its model processes and remove their segments.
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)
                server.wait()
            for segment in Path("/dev/shm").glob(f"{segments}*"):
                segment.unlink()


if __name__ == "__main__":
    main()
