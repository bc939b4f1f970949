"""Sends a fixed list of raw requests to a server: answers.py HTTP_PORT GRPC_PORT KEY

Prints "case<TAB>answer" for each. KEY names a segment that this makes and removes.
"""

import base64
import http.client
import json
import mmap
import struct
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import json_format
from tritonclient.grpc import service_pb2, service_pb2_grpc

HTTP_PORT, GRPC_PORT, KEY = sys.argv[1:]
PAGE = mmap.PAGESIZE
STUB = service_pb2_grpc.GRPCInferenceServiceStub(
    grpc.insecure_channel(f"127.0.0.1:{GRPC_PORT}", [("grpc.enable_http_proxy", 0)])
)
SIXTEEN = list(range(16))
RAW = struct.pack("<16i", *SIXTEEN)
Json = dict[str, Any]


def show(case: str, *answer: object) -> None:
    print(f"{case}\t{' '.join(map(str, answer)).strip()}".replace("\n", "\\n"))


def canonical(document: Any) -> str:
    """Sorts the outputs, which come in any order, each with its bytes, and drops the backend's name."""
    if isinstance(document, dict):
        document.pop("platform", None)
    if isinstance(document, dict) and "outputs" in document:
        raw = document.pop("raw_output_contents", [])
        for output, contents in zip(document["outputs"], raw, strict=False):
            output["raw"] = contents
        document["outputs"].sort(key=lambda output: output["name"])
    return json.dumps(document, sort_keys=True)


def web(case: str, method: str, path: str, body: Any = None, tail: bytes = b"", length: str | None = None) -> None:
    head = body if isinstance(body, bytes) else b"" if body is None else json.dumps(body).encode()
    headers = {"Inference-Header-Content-Length": length or str(len(head))} if tail or length else {}
    connection = http.client.HTTPConnection("127.0.0.1", int(HTTP_PORT))
    connection.request(method, path, head + tail, headers)
    reply = connection.getresponse()
    data = reply.read()
    connection.close()
    split = int(reply.getheader("Inference-Header-Content-Length", len(data)))
    document, rest = json.loads(data[:split] or "{}"), data[split:]
    if isinstance(document, dict) and "error" in document:
        show(f"http {case}", reply.status, document["error"])
        return
    for output in document.get("outputs", []) if isinstance(document, dict) else []:
        size = output.get("parameters", {}).get("binary_data_size", 0)
        output["raw"], rest = rest[:size].hex(), rest[size:]
    show(f"http {case}", reply.status, canonical(document) if data else "", rest.hex())


def rpc(case: str, method: str, **fields: Any) -> None:
    try:
        reply = getattr(STUB, method)(getattr(service_pb2, f"{method}Request")(**fields))
        show(f"grpc {case}", "OK", canonical(json_format.MessageToDict(reply, preserving_proto_field_name=True)))
    except grpc.RpcError as error:
        show(f"grpc {case}", error.code().name, error.details())


def register(case: str, name: str, key: str, offset: int, size: int, undo: bool = True) -> None:
    web(
        case,
        "POST",
        f"/v2/systemsharedmemory/region/{name}/register",
        {"key": key, "offset": offset, "byte_size": size},
    )
    if undo:
        STUB.SystemSharedMemoryUnregister(service_pb2.SystemSharedMemoryUnregisterRequest(name=name))
    rpc(case, "SystemSharedMemoryRegister", name=name, key=key, offset=offset, byte_size=size)
    if undo:
        STUB.SystemSharedMemoryUnregister(service_pb2.SystemSharedMemoryUnregisterRequest(name=name))


def status(case: str, kind: str, name: str = "") -> None:
    web(case, "GET", f"/v2/{kind}sharedmemory{f'/region/{name}' if name else ''}/status")
    rpc(case, f"{kind.title()}SharedMemoryStatus", name=name)


def unregister(case: str, kind: str, name: str = "") -> None:
    web(case, "POST", f"/v2/{kind}sharedmemory{f'/region/{name}' if name else ''}/unregister")
    rpc(case, f"{kind.title()}SharedMemoryUnregister", name=name)


def place(offset: int, size: int = 64, region: str = "all") -> Json:
    return {"shared_memory_region": region, "shared_memory_offset": offset, "shared_memory_byte_size": size}


def tensor(name: str, **fields: Any) -> Json:
    return {"name": name, "datatype": "INT32", "shape": [1, 16]} | fields


def shared(first: Json | None = None, second: Json | None = None, output: Json | None = None) -> Json:
    return {
        "inputs": [
            tensor("INPUT0", parameters=place(0)) | (first or {}),
            tensor("INPUT1", parameters=place(64)) | (second or {}),
        ],
        "outputs": [
            {"name": "OUTPUT0", "parameters": place(128)} | (output or {}),
            {"name": "OUTPUT1", "parameters": place(192)},
        ],
    }


def typed(tensors: list[Json]) -> list[Json]:
    kinds = {str: "string_param", int: "int64_param", bool: "bool_param"}
    return [t | {"parameters": {k: {kinds[type(v)]: v} for k, v in t.get("parameters", {}).items()}} for t in tensors]


def infer(case: str, request: Json, model: str = "simple") -> None:
    web(case, "POST", f"/v2/models/{model}/infer", request)
    rpc(case, "ModelInfer", model_name=model, inputs=typed(request["inputs"]), outputs=typed(request["outputs"]))


def describing() -> None:
    for path in (
        "health/live",
        "health/ready",
        "models/simple/ready",
        "models/simple/versions/1/ready",
        "models/simple/versions/2/ready",
        "models/none/ready",
        "models/none",
        "models/none/config",
        "models/simple/versions/2",
        "models/simple/versions/x",
        "models/simple/versions/01",
        "models/simple/versions/0",
        "models/simple/",
        "health/live?x=1",
        "nowhere",
    ):
        web(f"get {path}", "GET", f"/v2/{path}")
    for path in ("health/live", "models/simple", "systemsharedmemory/status"):
        web(f"post {path}", "POST", f"/v2/{path}")
    for path in ("models/simple/infer", "systemsharedmemory/unregister", "cudasharedmemory/region/a/register"):
        web(f"get {path}", "GET", f"/v2/{path}")
    rpc("live", "ServerLive")
    rpc("ready", "ServerReady")
    for name, version in (("simple", ""), ("simple", "1"), ("simple", "2"), ("none", "")):
        rpc(f"ready {name} {version}", "ModelReady", name=name, version=version)
    for name in ("simple", "identity", "echo"):
        web(f"metadata {name}", "GET", f"/v2/models/{name}")
        rpc(f"metadata {name}", "ModelMetadata", name=name)
        config = STUB.ModelConfig(service_pb2.ModelConfigRequest(name=name)).config
        tensors = [(t.name, t.data_type, list(t.dims)) for t in [*config.input, *config.output]]
        show(f"grpc config {name}", "OK", config.name, config.max_batch_size, tensors)
    rpc("metadata none", "ModelMetadata", name="none")
    for version in ("01", "x", "-1"):
        rpc(f"metadata version {version}", "ModelMetadata", name="simple", version=version)


def registering() -> None:
    status("no regions", "system")
    status("no cuda regions", "cuda")
    register("missing key", "a", f"{KEY}-missing", 0, 64)
    register("empty key", "a", "///", 0, 64)
    register("reserved key", "a", "/triton_python_backend_shm_region_x", 0, 64)
    register("path as key", "a", f"/../shm{KEY}", 0, 64)
    register("no slash", "a", KEY[1:], 0, 64)
    register("three slashes", "a", f"//{KEY}", 0, 64)
    register("too long", "a", KEY, 0, 2 * PAGE + 1)
    register("ends outside", "a", KEY, PAGE, PAGE + 1)
    register("starts outside", "a", KEY, 2 * PAGE + 1, 0)
    register("wraps", "a", KEY, PAGE, 2**64 - PAGE)
    register("unaligned", "a", KEY, 1, 64)
    register("no bytes", "a", KEY, 0, 0)
    path = "/v2/systemsharedmemory/region/all/register"
    web("no key", "POST", path, {"byte_size": 64})
    web("no byte_size", "POST", path, {"key": KEY})
    web("malformed register", "POST", path, b"{")
    web("negative size", "POST", path, {"key": KEY, "byte_size": -1})
    web("numeric key", "POST", path, {"key": 1, "byte_size": 1})
    web("offset as text in register", "POST", path, {"key": KEY, "offset": "0", "byte_size": 1})
    web("empty register", "POST", path)
    web("register without a name", "POST", "/v2/systemsharedmemory/register", {"key": KEY, "byte_size": 1})
    web("no offset", "POST", path, {"key": KEY, "byte_size": 512})
    register("duplicate", "all", KEY, 0, 64, undo=False)
    path = "/v2/cudasharedmemory/region/gpu/register"
    handle = {"b64": base64.b64encode(bytes(64)).decode()}
    web("short handle", "POST", path, {"raw_handle": {"b64": handle["b64"][:64]}, "device_id": 0, "byte_size": 64})
    web("cuda without a name", "POST", "/v2/cudasharedmemory/register", {})
    web("no b64", "POST", path, {"raw_handle": {}, "device_id": 0, "byte_size": 64})
    web("no handle", "POST", path, {"device_id": 0, "byte_size": 64})
    web("no device", "POST", path, {"raw_handle": handle, "byte_size": 64})
    web("no cuda size", "POST", path, {"raw_handle": handle, "device_id": 0})
    web("unknown handle", "POST", path, {"raw_handle": handle, "device_id": 0, "byte_size": 64})
    rpc("unknown handle", "CudaSharedMemoryRegister", name="gpu", raw_handle=bytes(64), byte_size=64)
    rpc("duplicate of other kind", "CudaSharedMemoryRegister", name="all", raw_handle=bytes(64), byte_size=64)
    web("unregister with a body", "POST", "/v2/systemsharedmemory/region/none/unregister", {"a": 1})
    unregister("unregister unknown", "system", "none")
    unregister("unregister other kind", "cuda", "all")
    unregister("unregister all of other kind", "cuda")
    status("one region", "system")
    status("named region", "system", "all")
    status("unknown region", "system", "none")
    status("unknown cuda region", "cuda", "none")
    status("other kind", "cuda", "all")
    web("escaped name", "POST", "/v2/systemsharedmemory/region/a%20b/register", {"key": KEY[1:], "byte_size": 64})
    status("escaped name stays escaped", "system", "a%20b")
    unregister("unregister escaped", "system", "a%20b")


def inferring_in_place(memory: mmap.mmap) -> None:
    infer("shared", shared())
    show("memory after shared", memory[:256].hex())
    infer("larger slot", shared(output={"parameters": place(256, 128)}))
    infer("small slot", shared(output={"parameters": place(128, 32)}))
    infer("region not found", shared(first={"parameters": place(0, region="none")}))
    infer("output region not found", shared(output={"parameters": place(0, region="none")}))
    infer("offset at end", shared(first={"parameters": place(512)}))
    infer("past end", shared(output={"parameters": place(449)}))
    infer("too big", shared(second={"parameters": place(64, 128)}))
    infer("no size", shared(second={"parameters": {"shared_memory_region": "all"}}))
    infer("no region", shared(second={"parameters": {"shared_memory_byte_size": 64}}))
    infer("only offset", shared(second={"parameters": {"shared_memory_offset": 64}}))
    infer("size as text", shared(second={"parameters": place(64) | {"shared_memory_byte_size": "64"}}))
    infer("negative offset", shared(second={"parameters": place(-32)}))
    infer("classification", shared(output={"parameters": place(128) | {"classification": 2}}))
    infer("no classes", shared(output={"parameters": place(128) | {"classification": 0}}))
    infer("region as number", shared(first={"parameters": place(0) | {"shared_memory_region": 1}}))
    infer("offset as text", shared(first={"parameters": place(0) | {"shared_memory_offset": "0"}}))
    infer("unknown model", shared(), "none")
    infer("unknown input", shared(first={"name": "X"}))
    infer("unknown output", shared(output={"name": "X"}))
    infer("input twice", shared(first={"name": "INPUT1"}))
    infer("output twice", shared(output={"name": "OUTPUT1"}))
    infer("output with a size but no region", shared(output={"parameters": {"shared_memory_byte_size": 64}}))
    infer("output of no size", shared(output={"parameters": place(128, 0)}))
    infer("open dimension", shared(first={"shape": [1, -1]}))
    infer("empty region name", shared(first={"parameters": place(0, region="")}))
    infer("missing input", shared() | {"inputs": shared()["inputs"][:1]})
    infer("wrong type", shared(first={"datatype": "FP32"}))
    infer("unknown type", shared(first={"datatype": "X"}))
    infer("wrong shape", shared(first={"shape": [1, 8]}))
    infer("no batch", shared(first={"shape": []}))
    infer("batches differ", shared(first={"shape": [2, 16]}))
    infer("batch too large", shared(first={"shape": [9, 16]}, second={"shape": [9, 16]}))
    path = "/v2/models/simple/infer"
    web("huge offset", "POST", path, shared(output={"parameters": place(2**64 - 32)}))
    web("overflow", "POST", path, shared(output={"parameters": place(32, 2**64 - 32)}))
    web("data and region", "POST", path, shared(first={"data": SIXTEEN}))
    web("binary and region", "POST", path, shared(output={"parameters": place(128) | {"binary_data": True}}))
    web("not binary and region", "POST", path, shared(output={"parameters": place(128) | {"binary_data": False}}))
    mixed = shared(first={"parameters": {"binary_data_size": 64}}, output={"parameters": {"binary_data": True}})
    web("mixed", "POST", path, mixed | {"id": 'a "b"'}, RAW)
    mixed = shared(second={"parameters": {}}, output={"parameters": {}})
    rpc(
        "mixed",
        "ModelInfer",
        model_name="simple",
        id='a "b"',
        inputs=typed(mixed["inputs"]),
        outputs=typed(mixed["outputs"]),
        raw_input_contents=[RAW],
    )
    rpc(
        "contents and region",
        "ModelInfer",
        model_name="simple",
        inputs=typed(shared(first={"contents": {"int_contents": SIXTEEN}})["inputs"]),
    )


def inferring_inline() -> None:
    def post(case: str, first: Json, tail: bytes = b"", length: str | None = None, **request: Any) -> None:
        inputs = [tensor("INPUT0", **first), tensor("INPUT1", data=[SIXTEEN])]
        web(case, "POST", "/v2/models/simple/versions/1/infer", {"inputs": inputs} | request, tail, length)

    def call(case: str, first: Json, second: Json, *raw: bytes) -> None:
        inputs = [tensor("INPUT0", **first), tensor("INPUT1", **second)]
        rpc(case, "ModelInfer", model_name="simple", inputs=inputs, raw_input_contents=raw)

    post("json", {"data": SIXTEEN})
    post("one output", {"data": SIXTEEN}, outputs=[{"name": "OUTPUT1"}])
    post("all binary", {"data": SIXTEEN}, parameters={"binary_data_output": True})
    post("few elements", {"data": SIXTEEN[1:]})
    post("many elements", {"data": SIXTEEN * 2})
    post("text element", {"data": ["a"] * 16})
    post("no data", {})
    post("short binary", {"parameters": {"binary_data_size": 64}}, RAW[4:])
    post("long binary", {"parameters": {"binary_data_size": 64}}, RAW + b"x")
    post("header too long", {"data": SIXTEEN}, length="100000")
    post("raw for two inputs", {"data": SIXTEEN}, length="0")
    web("raw", "POST", "/v2/models/identity/infer", None, RAW)
    web("malformed infer", "POST", "/v2/models/simple/infer", b'{"inputs": [')
    web("no inputs", "POST", "/v2/models/simple/infer", {})
    web(
        "empty tensor",
        "POST",
        "/v2/models/identity/infer",
        {"inputs": [tensor("INPUT0", datatype="FP32", shape=[0], data=[])]},
    )
    web(
        "floats",
        "POST",
        "/v2/models/identity/infer",
        {"inputs": [tensor("INPUT0", datatype="FP32", shape=[3], data=[0.1, 2, -1e30])]},
    )
    web(
        "half in json",
        "POST",
        "/v2/models/echo/infer",
        {"inputs": [tensor("INPUT_FP16", datatype="FP16", shape=[1], data=[1])]},
    )
    contents = {"contents": {"int_contents": SIXTEEN}}
    call("contents", contents, contents)
    call("raw", {}, {}, RAW, RAW)
    call("few contents", {"contents": {"int_contents": SIXTEEN[1:]}}, contents)
    call("contents and raw", contents, {}, RAW)
    call("raw missing", {}, {}, RAW)
    call("short raw", {}, {}, RAW, RAW[4:])
    call("surplus raw", {}, {}, RAW, RAW, b"")
    call("empty contents and raw", {"contents": {}}, {}, RAW, RAW)
    call("empty contents", {"contents": {}}, contents)
    call("contents of another type", {"contents": {"fp32_contents": SIXTEEN}}, contents)
    post("no outputs listed", {"data": SIXTEEN}, outputs=[])
    post("numeric id", {"data": SIXTEEN}, id=1)
    post("fraction for integer", {"data": [0.5] * 16})
    post("data is no array", {"data": 1})
    post("scheduling parameters", {"data": SIXTEEN}, parameters={"priority": 1, "timeout": 10**9})
    post("nested parameter", {"data": SIXTEEN}, parameters={"a": {"b": 1}})
    post("parameters are no object", {"data": SIXTEEN}, parameters=1)
    post("binary default as text", {"data": SIXTEEN}, parameters={"binary_data_output": "yes"})
    post("binary as number", {"data": SIXTEEN}, outputs=[{"name": "OUTPUT0", "parameters": {"binary_data": 1}}])
    post("binary size as text", {"parameters": {"binary_data_size": "64"}}, RAW)
    post("binary without its bytes", {"parameters": {"binary_data_size": 64}})
    post("no classes inline", {"data": SIXTEEN}, outputs=[{"name": "OUTPUT0", "parameters": {"classification": 0}}])
    post("output without a name", {"data": SIXTEEN}, outputs=[{}])
    post("outputs are no array", {"data": SIXTEEN}, outputs={})
    for member in ("name", "datatype", "shape"):
        lacking = {key: value for key, value in tensor("INPUT0", data=SIXTEEN).items() if key != member}
        web(f"input without {member}", "POST", "/v2/models/simple/infer", {"inputs": [lacking]})
    rpc("no model", "ModelInfer")
    rpc("other version", "ModelInfer", model_name="simple", model_version="2")
    spelt = [{"name": "OUTPUT0"}, {"name": "OUTPUT1", "parameters": {"binary_data": False}}]
    post("binary by default but one", {"data": SIXTEEN}, parameters={"binary_data_output": True}, outputs=spelt)


def with_segment(run: Callable[[mmap.mmap], None]) -> None:
    segment = Path(f"/dev/shm{KEY}")
    segment.write_bytes((RAW + struct.pack("<16i", *[1] * 16)).ljust(2 * PAGE, b"\0"))
    try:
        with segment.open("r+b") as file, mmap.mmap(file.fileno(), 0) as memory:
            run(memory)
    finally:
        segment.unlink()


def everything(memory: mmap.mmap) -> None:
    describing()
    registering()
    inferring_in_place(memory)
    inferring_inline()
    unregister("unregister all", "system")
    status("none left", "system")


with_segment(everything)
