"""Times tritonclient on `identity`: python_client.py HTTP_PORT GRPC_PORT

For each line "http|grpc shared|binary BYTES MILLISECONDS" it prints the requests a second. Shared regions are
registered and filled, and the request is described, before the clock starts.
"""

import sys
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
import tritonclient.grpc
import tritonclient.http
from tritonclient.utils import shared_memory

APIS = {"http": tritonclient.http, "grpc": tritonclient.grpc}
CLIENTS = {
    name: APIS[name].InferenceServerClient(f"127.0.0.1:{port}") for name, port in zip(APIS, sys.argv[1:], strict=True)
}


def rate(request: Callable[[], object], seconds: float) -> float:
    request()
    start = time.perf_counter()
    count = 0
    while (elapsed := time.perf_counter() - start) < seconds:
        request()
        count += 1
    return count / elapsed


def share(client: Any, tensor: Any, size: int, cleanup: ExitStack) -> Any:
    name = f"triton-bench-{uuid.uuid4().hex}"
    region = shared_memory.create_shared_memory_region(name, f"/{name}", size)
    cleanup.callback(shared_memory.destroy_shared_memory_region, region)
    client.register_system_shared_memory(name, f"/{name}", size)
    cleanup.callback(client.unregister_system_shared_memory, name)
    tensor.set_shared_memory(name, size)
    return region


def measure(protocol: str, mode: str, size: int, seconds: float) -> float:
    api, client = APIS[protocol], CLIENTS[protocol]
    values = np.random.default_rng().random(size // 4, dtype=np.float32)
    source, target = api.InferInput("INPUT0", [len(values)], "FP32"), api.InferRequestedOutput("OUTPUT0")

    def binary() -> np.ndarray:
        return client.infer("identity", [source.set_data_from_numpy(values)], outputs=[target]).as_numpy("OUTPUT0")

    if mode == "binary":
        np.testing.assert_array_equal(binary(), values)
        return rate(binary, seconds)
    with ExitStack() as cleanup:
        shared_memory.set_shared_memory_region(share(client, source, size, cleanup), [values])
        output = share(client, target, size, cleanup)
        result = rate(lambda: client.infer("identity", [source], outputs=[target]), seconds)
        np.testing.assert_array_equal(shared_memory.get_contents_as_numpy(output, np.float32, values.shape), values)
        return result


for line in sys.stdin:
    words = line.split()
    print(measure(words[0], words[1], int(words[2]), int(words[3]) / 1000), flush=True)
