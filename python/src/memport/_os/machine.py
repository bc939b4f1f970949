"""This machine, this process, its user and its clock."""

import functools
import grp
import math
import os
import platform
import sys
import time

from memport._errors import AccessDeniedError, UnavailableError

NO_GROUP = -1
LATEST = (1 << 40) - 1
"""The latest deadline that fits the 40 bits that shared words give it."""

PROCESSOR = platform.machine()


def require_platform() -> None:
    if sys.platform != "linux" or PROCESSOR not in ("x86_64", "aarch64") or sys.maxsize < 1 << 32:
        raise UnavailableError(f"memport needs 64-bit Linux on x86-64 or aarch64, not {sys.platform} on {PROCESSOR}.")


@functools.cache
def boot_id() -> int:
    """Returns an identity that every container on the machine shares, and that changes at each boot."""
    try:
        with open("/proc/sys/kernel/random/boot_id", encoding="ascii") as file:
            return int(file.read().replace("-", ""), 16)
    except OSError as error:
        raise UnavailableError(f"Cannot read {error.filename}. memport needs /proc mounted.") from error


def pid_namespace() -> int:
    try:
        return os.stat("/proc/self/ns/pid").st_ino
    except FileNotFoundError:
        return 0


def random_word() -> int:
    return int.from_bytes(os.urandom(8), "little") or 1


def millis() -> int:
    """Returns the time on the clock of shared deadlines, which setting the wall clock does not move."""
    return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000


def deadline_in(wait_millis: int) -> int:
    """Even the longest moves with the clock, since it tells a ticket from an earlier one with the same nonce."""
    return min(millis() + min(wait_millis, LATEST // 2) + 1, LATEST)


def seconds(value: float | None, what: str) -> float:
    """Checks a caller's duration. None is for ever."""
    if value is None:
        return math.inf
    if not value >= 0:
        raise ValueError(f"The {what} is {value}; give zero or more seconds")
    return value


def whole_millis(value: float, what: str) -> int:
    return math.ceil(min(seconds(value, what) * 1000, LATEST))


def is_member_of(gid: int) -> bool:
    return gid == os.getegid() or gid in os.getgroups()


def group_id(group: str | int | None) -> int:
    """Returns the id of a group, given by name or number, that this process may share with."""
    if group is None:
        return NO_GROUP
    text = str(group)
    try:
        gid = int(text) if text.isascii() and text.isdigit() else grp.getgrnam(text).gr_gid
    except (KeyError, ValueError):
        gid = NO_GROUP
    if not 0 <= gid < 0xFFFFFFFF:
        raise ValueError(f"There is no Unix group '{group}'; check `getent group`")
    if not is_member_of(gid) and os.geteuid() != 0:
        raise AccessDeniedError(
            f"Cannot share with group '{group}', which this process is not in. Add its user to the group."
        )
    return gid
