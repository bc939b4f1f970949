"""Puts the recorded namespace into /dev/shm, changing only what tied it to its name, its boot and its inodes."""

import base64
import struct
import sys
import zlib
from pathlib import Path

GOLDEN = Path(__file__).parent
RECORDED = b"golden-namespace-of-the-1st-release."
MACHINE, SERIAL, NAME_LENGTH, NAME = 8, 96, 32, 40


def key_of(namespace):
    key = 0xCBF29CE484222325
    for byte in namespace:
        key = (key ^ byte) * 0x100000001B3 % 2**64
    return key


def renamed(data, namespace):
    old, new = key_of(RECORDED), key_of(namespace)
    data = data.replace(RECORDED, namespace).replace(b"%016x" % old, b"%016x" % new)
    return bytearray(data.replace(struct.pack("<Q", old), struct.pack("<Q", new)))


def of_this_boot(handle):
    boot = int(Path("/proc/sys/kernel/random/boot_id").read_text().replace("-", ""), 16)
    struct.pack_into("<2Q", handle, MACHINE, *divmod(boot, 2**64))
    return handle[:-4] + struct.pack("<I", zlib.crc32(handle[:-4]))


def restore(namespace):
    if len(namespace) != len(RECORDED):
        sys.exit(f"The namespace must have {len(RECORDED)} characters, as a UUID does.")
    inodes = {}
    # Sorted, a folder comes before its files, and data before its ledger.
    for source in sorted((GOLDEN / "namespace").rglob("*")):
        target = Path("/dev/shm", renamed(bytes(source.relative_to(GOLDEN / "namespace")), namespace).decode())
        if source.is_dir():
            target.mkdir(0o700)
            continue
        data = renamed(source.read_bytes(), namespace)
        target.touch(0o600)
        if "-data-" in source.name:
            inodes[int(source.name[-16:], 16) >> 36] = target.stat().st_ino
        elif "-ledger-" in source.name:
            for line, inode in inodes.items():
                struct.pack_into("<Q", data, 64 * line + SERIAL, inode)
        elif "-entries-" in source.parent.name:
            start = NAME + struct.unpack_from("<I", data, NAME_LENGTH)[0]
            data[start:] = of_this_boot(data[start:])
        target.write_bytes(data)
    transfer = of_this_boot(renamed((GOLDEN / "transfer.bin").read_bytes(), namespace))
    print("mp_" + base64.urlsafe_b64encode(transfer).decode().rstrip("="))


if __name__ == "__main__":
    restore(sys.argv[1].encode())
