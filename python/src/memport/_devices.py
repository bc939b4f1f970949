"""Finds the device that a user, a handle or a ledger names."""

import re
import uuid

from memport._cuda import gpu
from memport._errors import UnavailableError
from memport._memory.device import Device
from memport._memory.host import HOST


def named(name: str) -> Device:
    wanted = name.strip().lower()
    if wanted == "host":
        return HOST
    if wanted == "auto":
        try:
            return gpu.visible()[0]
        except (UnavailableError, IndexError):
            return HOST
    match = re.fullmatch("cuda(?::([0-9]{1,9}))?", wanted)
    if match is None:
        raise UnavailableError(f"There is no device {name!r} in Python. Give 'host', 'cuda:N' or 'auto'.")
    gpus = gpu.visible()
    if int(match[1] or 0) >= len(gpus):
        raise UnavailableError(f"There is no device {name!r}: {len(gpus)} are visible. Check CUDA_VISIBLE_DEVICES.")
    return gpus[int(match[1] or 0)]


def find(provider: str, device_id: int) -> Device:
    if provider == HOST.provider:
        return HOST
    if provider != gpu.Gpu.provider:
        raise UnavailableError(f"Python cannot open {provider!r} memory. Have the exporter copy it to host memory.")
    for device in gpu.visible():
        if device.id == device_id:
            return device
    raise UnavailableError(
        f"The memory is on GPU-{uuid.UUID(int=device_id)}, which this process cannot see. Check CUDA_VISIBLE_DEVICES."
    )
