"""Has NumPy write the files that NumPyIT reads, in the current folder.

For each good file it prints the name, memport's type and the SHA-256 of the region, and writes what saving the region
should give to NAME.expected.
"""

import hashlib
import io
from pathlib import Path

import numpy as np
from numpy.lib.format import write_array

RANDOM = np.random.default_rng(1)


def sample(dtype, shape):
    values = RANDOM.integers(0, 100, shape) * (1 + 2j)
    return np.asarray(values if np.dtype(dtype).kind == "c" else values.real).astype(dtype)


def saved(array, version=None):
    buffer = io.BytesIO()
    write_array(buffer, array, version)
    return buffer.getvalue()


def good(name, array, version=None):
    Path(f"{name}.npy").write_bytes(saved(array, version))
    little = array.byteswap().view(array.dtype.newbyteorder("<")) if array.dtype.byteorder == ">" else array
    Path(f"{name}.expected").write_bytes(saved(little))
    order = "" if array.flags.c_contiguous else " in Fortran order"
    digest = hashlib.sha256(little.tobytes("A")).hexdigest()
    print(f"{name}|{array.dtype.name}{list(array.shape)}{order}|{digest}")


for code in ["b1", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "f16", "c8", "c16", "c32"]:
    good(f"little-{code}", sample(f"<{code}", (2, 3)))
    good(f"big-{code}", np.asfortranarray(sample(f">{code}", (2, 3, 4))))
for major in (1, 2, 3):
    good(f"version-{major}", sample("<f4", (5,)), (major, 0))
for shape in [(), (0,), (3, 0, 2), (1,) * 32, (7, 1)]:
    good(f"rank-{len(shape)}", sample(">f8", shape))
good("long", sample(">c16", (3, 50_001)))

np.save("object.npy", np.array([{}, None]))
np.save("structured.npy", np.zeros(2, [("a", "i4"), ("b", "f8", (2,))]))
Path("structured-unicode.npy").write_bytes(saved(np.zeros(2, [("温度", "f4")]), (3, 0)))
Path("structured-wide.npy").write_bytes(saved(np.zeros(1, [(f"field{i}", "u1") for i in range(9000)]), (2, 0)))
np.save("string.npy", np.array(["a", "bc"]))
np.save("datetime.npy", np.zeros(2, "datetime64[s]"))
np.save("deep.npy", np.zeros((1,) * 33))
Path("cut.npy").write_bytes(saved(np.zeros(100))[:-1])
Path("twice.npy").write_bytes(saved(np.zeros(3)) * 2)
with open("zip.npy", "wb") as file:
    np.savez(file, a=np.zeros(3))

whole = np.arange(600 * 1000, dtype="i4").reshape(600, 1000)
Path("strided.expected").write_bytes(saved(whole[::-1, :999:2]))
