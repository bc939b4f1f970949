"""Counts a child's inherited references before the fork, so that at no moment does it have uncounted memory.

The parent takes a seat for the child in each ledger, through a description that only the child keeps, and adds a cell
for each of its own. If the fork fails, that description closes and the seat is struck out like any dead one.
"""

from memport._ledger.layout import held_by
from memport._memory.holds import Claim, Seat
from memport._os.files import ShmFile
from memport._os.lock import logging_failure


class Bequest:
    """What a child gets of one seat."""

    def __init__(self, seat: Seat) -> None:
        self.seat = seat
        self.file: ShmFile | None = None
        self._holder = 0
        self._cells: dict[Claim, int] = {}
        # A driver's memory does not survive a fork.
        claims = [claim for claim in seat.claims if claim.slab.device.is_host]
        with logging_failure("Counting the regions that a forked child inherits"):
            self.file = seat.ledger.mapped.file.reopen() if claims else None
            if self.file:
                self._holder = seat.ledger.seats.take_for_child(self.file)
                for claim in claims:
                    self._cells[claim] = claim.share(held_by(self._holder))

    def finish_in_parent(self) -> None:
        if self.file:
            self.file.close(unlock=False)

    def finish_in_child(self) -> bool:
        """Makes the seat the child's own, and tells whether it has one."""
        seat = self.seat
        for claim in seat.claims:
            claim.cell = self._cells.get(claim, 0)
            # Whatever the parent was, the child is only a holder.
            claim.on_release = claim.slab.retire_if_finished
        if not self.file or not self._holder:
            self.finish_in_parent()
            return False
        seat.ledger.seats.become_child(self.file, self._holder)
        seat.holder = self._holder
        seat.cell_value = held_by(self._holder)
        seat.claims = set(self._cells)
        seat.mapped_slabs = 0
        return True
