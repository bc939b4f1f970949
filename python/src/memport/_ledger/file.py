"""The mapped ledger and its growth. The largest possible one is mapped at once; only what exists is touched."""

from memport._errors import OutOfSharedMemoryError
from memport._ledger.layout import END, GROWTH, LINE, LINES, MAX_SIZE
from memport._os import files
from memport._os.files import ShmFile
from memport._os.words import Words


class LedgerFile:
    def __init__(self, file: ShmFile, words: Words) -> None:
        self.file = file
        self.words = words
        self._known_size = 0

    def has_lines(self, offset: int, count: int = 1) -> bool:
        """Tells whether whole lines start at an offset that came from outside this process."""
        end = offset + count * LINE
        return offset >= LINES and not offset % LINE and (end <= self._known_size or end <= self._refresh_size())

    def end(self) -> int:
        end = self.words.load(END)
        if end != LINES and not self.has_lines(end - LINE):
            raise files.damaged(self.file.name, f"its lines end at {end}")
        return end

    def add_lines(self, count: int) -> int:
        """Returns the offset of that many zeroed lines. Any participant may call it."""
        while True:
            start = self.end()
            end = start + count * LINE
            if end > MAX_SIZE:
                raise OutOfSharedMemoryError(
                    f"{files.path(self.file.name)} has reached its limit of {MAX_SIZE} bytes. "
                    "Close regions, or allocate the small ones from a pool."
                )
            if end > self._known_size and end > self._refresh_size():
                self.file.reserve(self._known_size, min(-(-end // GROWTH) * GROWTH, MAX_SIZE))
            if self.words.swap(END, start, end):
                return start

    def _refresh_size(self) -> int:
        self._known_size = min(self.file.status().st_size, MAX_SIZE)
        return self._known_size
