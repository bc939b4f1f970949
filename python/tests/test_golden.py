"""Reads testdata/golden, as Java's GoldenTest does. A failure here means that a released format broke."""

import subprocess
import sys
from uuid import UUID

import pytest
from support import GOLDEN, files_of, golden_handles

import memport


@pytest.mark.parametrize("row", golden_handles(), ids=lambda row: row[-1])
def test_handles_are_read_and_written_as_recorded(row):
    handle = memport.Handle(row[0])
    fields = handle._fields
    assert memport.Handle(bytes.fromhex(row[1])) == handle
    assert row == [
        str(value)
        for value in (
            *(handle, bytes(handle).hex(), fields.kind, int(fields.read_only), UUID(int=fields.machine)),
            *(handle.provider, UUID(int=fields.device), fields.namespace),
            *(f"{fields.ledger_id:x}", f"{fields.slab:x}", f"{fields.block:x}", fields.cell, f"{fields.ticket:x}"),
            *(handle.offset, handle.nbytes, handle.raw.hex(), fields.token.hex(), fields.tensor()),
        )
    ]


def test_the_ledger_channel_and_catalog_of_a_killed_first_release_are_taken_over(namespace, request):
    transfer = subprocess.check_output([sys.executable, GOLDEN / "restore.py", namespace])
    # Opened only now, since a sweep would take a half-restored namespace for debris.
    port = request.getfixturevalue("port")

    assert port.import_region(transfer).numpy().tolist() == [0.5, -1.5]
    with port.receiver("frames") as receiver, receiver.receive(0) as first, receiver.receive(0) as second:
        assert (first.tag, first.read_only, first.dtype) == (7, True, "int32")
        assert first.numpy().tolist() == [[1, 3, 5], [2, 4, 6]]
        assert (second.tag, second.shape, second.dtype) == (-1, (0, 4), "float32")
    catalog = port.catalog("models")
    assert catalog.names() == ["poids é"]
    assert catalog.get("poids é").numpy().tolist() == [10, 20, 30]
    assert catalog.free("poids é")
    port.collect()
    assert files_of(port.namespace, "data") == []
