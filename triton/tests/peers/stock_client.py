"""Uses a server as any user of tritonclient would: stock_client.py http|grpc PORT system|cuda PREFIX

Fails on a wrong answer, and prints the name of each check that passed.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import tritonclient.grpc
import tritonclient.http
from tritonclient.utils import InferenceServerException, np_to_triton_dtype, serialize_byte_tensor

PROTOCOL, PORT, KIND, PREFIX = sys.argv[1:]
API = tritonclient.http if PROTOCOL == "http" else tritonclient.grpc
CLIENT = API.InferenceServerClient(f"127.0.0.1:{PORT}")
if KIND == "cuda":
    import tritonclient.utils.cuda_shared_memory as memory
else:
    import tritonclient.utils.shared_memory as memory
HANDLES: dict[str, Any] = {}
FIRST = np.arange(32, dtype=np.int32).reshape(2, 16)
SECOND = np.full((2, 16), 3, dtype=np.int32)


def register(name: str, size: int, contents: np.ndarray | None = None) -> None:
    if KIND == "cuda":
        HANDLES[name] = memory.create_shared_memory_region(name, size, 0)
        CLIENT.register_cuda_shared_memory(name, memory.get_raw_handle(HANDLES[name]), 0, size)
    else:
        HANDLES[name] = memory.create_shared_memory_region(name, PREFIX + name, size)
        CLIENT.register_system_shared_memory(name, PREFIX + name, size)
    if contents is not None:
        memory.set_shared_memory_region(HANDLES[name], [contents])


def listed() -> set[str]:
    status = getattr(CLIENT, f"get_{KIND}_shared_memory_status")()
    return {region["name"] for region in status} if PROTOCOL == "http" else set(status.regions)


def unregister(name: str = "") -> None:
    getattr(CLIENT, f"unregister_{KIND}_shared_memory")(name)


def shared_input(name: str, array: np.ndarray, size: int) -> Any:
    return API.InferInput(name, list(array.shape), np_to_triton_dtype(array.dtype)).set_shared_memory(name, size)


def shared_output(name: str, size: int) -> Any:
    output = API.InferRequestedOutput(name)
    output.set_shared_memory(name, size)
    return output


def copied_input(name: str, array: np.ndarray) -> Any:
    return API.InferInput(name, list(array.shape), np_to_triton_dtype(array.dtype)).set_data_from_numpy(array)


def expect(name: str, array: np.ndarray) -> None:
    np.testing.assert_array_equal(memory.get_contents_as_numpy(HANDLES[name], array.dtype, array.shape), array)


def refused(phrase: str, call: Callable[[], object]) -> None:
    try:
        call()
    except InferenceServerException as error:
        assert phrase in str(error), error
    else:
        raise AssertionError(f"expected: {phrase}")


def health() -> None:
    assert CLIENT.is_server_live() and CLIENT.is_server_ready() and CLIENT.is_model_ready("simple")
    assert not CLIENT.is_model_ready("none")
    metadata, config = CLIENT.get_server_metadata(), CLIENT.get_model_config("simple")
    assert f"{KIND}_shared_memory" in (metadata["extensions"] if PROTOCOL == "http" else metadata.extensions)
    assert (config["max_batch_size"] if PROTOCOL == "http" else config.config.max_batch_size) == 8


def shared() -> None:
    for name, contents in (("INPUT0", FIRST), ("INPUT1", SECOND), ("OUTPUT0", None), ("OUTPUT1", None)):
        register(name, 128, contents)
    assert listed() == {"INPUT0", "INPUT1", "OUTPUT0", "OUTPUT1"}
    inputs = [shared_input("INPUT0", FIRST, 128), shared_input("INPUT1", SECOND, 128)]
    CLIENT.infer("simple", inputs, outputs=[shared_output("OUTPUT0", 128), shared_output("OUTPUT1", 128)])
    expect("OUTPUT0", FIRST + SECOND)
    expect("OUTPUT1", FIRST - SECOND)


def mixed() -> None:
    inputs = [shared_input("INPUT0", FIRST, 128), copied_input("INPUT1", FIRST)]
    outputs = [shared_output("OUTPUT1", 128), API.InferRequestedOutput("OUTPUT0")]
    option = "compression_algorithm" if PROTOCOL == "grpc" else "request_compression_algorithm"
    for coding in ("gzip", "deflate"):
        result = CLIENT.infer("simple", inputs, outputs=outputs, **{option: coding})
        np.testing.assert_array_equal(result.as_numpy("OUTPUT0"), 2 * FIRST)
    expect("OUTPUT1", 0 * FIRST)


def every_type() -> None:
    names = "bool int8 uint8 int16 uint16 int32 uint32 int64 uint64 float16 float32 float64".split()
    arrays = {np_to_triton_dtype(np.dtype(name)): np.array([0, 1, 100]).astype(name) for name in names}
    strings = np.array([b"", b"\xff\x00", "né".encode()], dtype=object)
    packed = serialize_byte_tensor(strings)
    register("INPUT_BYTES", len(packed.item()), packed)
    register("OUTPUT_BYTES", 64)
    inputs = [copied_input(f"INPUT_{kind}", array) for kind, array in arrays.items()]
    outputs = [API.InferRequestedOutput(f"OUTPUT_{kind}") for kind in arrays]
    inputs.append(shared_input("INPUT_BYTES", strings, len(packed.item())))
    result = CLIENT.infer("echo", inputs, outputs=[*outputs, shared_output("OUTPUT_BYTES", 64)])
    for kind, array in arrays.items():
        np.testing.assert_array_equal(result.as_numpy(f"OUTPUT_{kind}"), array, strict=True)
    expect("OUTPUT_BYTES", strings)


def refusals() -> None:
    handle = HANDLES["INPUT0"]
    if KIND == "cuda":
        refused(
            "invalid args", lambda: CLIENT.register_cuda_shared_memory("x", memory.get_raw_handle(handle), 0, 1 << 30)
        )
        refused("is registered as", lambda: CLIENT.get_system_shared_memory_status("INPUT0"))
    else:
        refused("invalid args", lambda: CLIENT.register_system_shared_memory("x", PREFIX + "INPUT0", 129))
    refused("already in manager", lambda: CLIENT.register_system_shared_memory("INPUT0", PREFIX + "INPUT0", 128))
    inputs = [shared_input("INPUT0", FIRST, 129), copied_input("INPUT1", FIRST)]
    refused("Invalid offset + byte size", lambda: CLIENT.infer("simple", inputs))


def unregistering() -> None:
    unregister("OUTPUT0")
    assert "OUTPUT0" not in listed() and "OUTPUT1" in listed()
    unregister()
    assert not listed()


try:
    for check in (health, shared, mixed, every_type, refusals, unregistering):
        check()
        print(check.__name__)
finally:
    unregister()
    while HANDLES:
        memory.destroy_shared_memory_region(HANDLES.popitem()[1])
