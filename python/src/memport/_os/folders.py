"""An open folder in /dev/shm. Its files are reached through its descriptor, so a later namesake cannot mislead."""

import contextlib
import errno
import itertools
import os
from typing import Self

from memport._os import files, machine
from memport._os.files import ShmFile, explained

_FEW = 30


def create(name: str, group: int) -> None:
    with explained("create", name):
        os.mkdir(files.path(name), 0o700)
        folder = ShmFolder.open(name)
        if folder is not None:
            with contextlib.closing(folder):
                os.fchown(folder.descriptor, -1, group)
                os.fchmod(folder.descriptor, 0o700 if group == machine.NO_GROUP else 0o770)


def remove_if_empty(name: str) -> bool:
    try:
        os.rmdir(files.path(name))
    except OSError as error:
        return error.errno == errno.ENOENT
    return True


class ShmFolder:
    def __init__(self, name: str) -> None:
        self._name = name
        self.descriptor = os.open(files.path(name), os.O_DIRECTORY | files.OPEN_ALWAYS)

    @classmethod
    def open(cls, name: str) -> Self | None:
        with explained("open", name), contextlib.suppress(FileNotFoundError):
            return cls(name)
        return None

    def read(self, file: str) -> ShmFile | None:
        return ShmFile.open(f"{self._name}/{file}", writable=False, folder=self.descriptor)

    def write(self, file: str, data: bytes, group: int) -> bool:
        """Writes a new file in place of any of that name. Returns False if this folder has been removed."""
        self.unlink(file)
        name = f"{self._name}/{file}"
        with (
            explained("create", name),
            contextlib.suppress(FileNotFoundError),
            ShmFile(name, os.O_RDWR | os.O_CREAT | os.O_EXCL, self.descriptor) as created,
        ):
            created.admit(group, group_writes=False)
            created.reserve(0, len(data))
            created.write_at(0, data)
            return True
        return False

    def rename(self, source: str, target: str) -> bool:
        """Returns False if the source has been removed."""
        with explained("create", f"{self._name}/{target}"), contextlib.suppress(FileNotFoundError):
            os.rename(source, target, src_dir_fd=self.descriptor, dst_dir_fd=self.descriptor)
            return True
        return False

    def unlink(self, file: str) -> None:
        with contextlib.suppress(OSError):
            os.unlink(file, dir_fd=self.descriptor)

    def files(self) -> set[str]:
        """Lists twice, since a file that is replaced during one long listing can be missed by it."""
        with explained("list", self._name):
            return {*os.listdir(self.descriptor), *os.listdir(self.descriptor)}

    def some_files(self) -> set[str]:
        with explained("list", self._name), os.scandir(self.descriptor) as found:
            return {entry.name for entry in itertools.islice(found, _FEW)}

    def close(self) -> None:
        os.close(self.descriptor)
