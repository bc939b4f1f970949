import contextlib
import pickle
import random
import struct
import zlib

import pytest
from support import golden_handles

from memport import Handle, InvalidHandleError

TEXT = golden_handles()[1][0]
BINARY = bytes(Handle(TEXT))


def resealed(data):
    body = data[:4] + struct.pack("<H", len(data)) + data[6:-4]
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize("form", [" {}\r\n", '"{}"', "\ufeff{}", "\u201c{}\u201d", "`{}`\u00a0"])
def test_a_pasted_handle_is_read(form):
    assert str(Handle(form.format(TEXT))) == str(Handle(form.format(TEXT).encode())) == TEXT


def test_a_handle_is_a_value():
    assert {pickle.loads(pickle.dumps(Handle(TEXT))), Handle(BINARY)} == {Handle(TEXT)}


def test_each_cut_is_called_a_cut():
    for form in (TEXT, BINARY):
        for length in range(3, len(form)):
            with pytest.raises(InvalidHandleError, match="cut short"):
                Handle(form[:length])


def test_each_changed_character_is_called_an_alteration():
    for at, character in enumerate(TEXT):
        with pytest.raises(InvalidHandleError, match="altered"):
            Handle(TEXT[:at] + ("A" if character != "A" else "B") + TEXT[at + 1 :])


@pytest.mark.parametrize(("offset", "value"), [(0, 2), (6, 4), (7, 4), (92, 18)])
def test_a_newer_handle_says_so(offset, value):
    with pytest.raises(InvalidHandleError, match="newer memport"):
        Handle(resealed(BINARY[:offset] + bytes([value]) + BINARY[offset + 1 :]))


def test_what_a_later_release_appends_is_skipped():
    assert Handle(resealed(BINARY + b"more")).shape == (3, 1080, 1920)


def test_any_content_under_a_right_checksum_is_read_or_refused():
    chance, read = random.Random(7), 0
    for _ in range(3000):
        data = bytearray(BINARY[: chance.choice([len(BINARY), chance.randrange(12, len(BINARY))])])
        for _ in range(3):
            data[chance.randrange(6, len(data))] = chance.choice([0, 255, chance.randrange(256)])
        with contextlib.suppress(InvalidHandleError):
            handle = Handle(resealed(bytes(data)))
            assert Handle(str(handle)) == handle
            read += 1
    assert 100 < read < 2900


def test_a_handle_of_another_machine_is_refused(port):
    with pytest.raises(InvalidHandleError, match="another machine"):
        port.import_region(TEXT)
