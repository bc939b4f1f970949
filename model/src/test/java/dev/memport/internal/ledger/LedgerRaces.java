package dev.memport.internal.ledger;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Users;
import dev.memport.model.Recycler;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressMeta;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** An importer adds a reference to a block of a real ledger just as its last holder lets go. */
public final class LedgerRaces {
    private LedgerRaces() {}

    @JCStressTest
    @Outcome(id = "true, false", expect = ACCEPTABLE, desc = "Held.")
    @Outcome(id = "false, true", expect = ACCEPTABLE, desc = "Freed.")
    @Outcome(expect = FORBIDDEN, desc = "Freed under its holder, or neither held nor freed.")
    @org.openjdk.jcstress.annotations.State
    public static class MarkThenCheck {
        private final Life life = new Life();

        @Actor
        public void importer(ZZ_Result result) {
            result.r1 = Life.HOLDERS.add(life.block, Life.IMPORTED) != 0;
        }

        @Actor
        public void owner(ZZ_Result result) {
            result.r2 = life.release();
        }

        @Arbiter
        public void recycle(ZZ_Result result) {
            life.recycle();
        }
    }

    @JCStressTest
    @JCStressMeta(MarkThenCheck.class)
    @org.openjdk.jcstress.annotations.State
    public static class WrongCheckThenMark {
        private final Life life = new Life();

        @Actor
        public void importer(ZZ_Result result) {
            result.r1 = Life.LEDGER.records.isAlive(life.block);
            if (result.r1) {
                Life.HOLDERS.place(Ref.offset(life.block), Life.IMPORTED);
            }
        }

        @Actor
        public void owner(ZZ_Result result) {
            result.r2 = life.release();
        }

        @Arbiter
        public void recycle(ZZ_Result result) {
            life.recycle();
        }
    }

    /** A block that only its owner holds. */
    private static final class Life {
        static final Ledger LEDGER = namelessLedger();
        static final Holders HOLDERS = LEDGER.holders;
        static final long IMPORTED = Cell.heldBy(LEDGER.seats.take(), 0);
        static final Recycler BLOCKS = new Recycler(LEDGER.records::newBlock);

        final long block = BLOCKS.take();
        final long ownersCell = LEDGER.records.beginBlock(block, 0, 1);

        boolean release() {
            HOLDERS.clear(ownersCell, Cell.heldBy(Seats.OWNER, 0));
            return HOLDERS.reclaim(block);
        }

        void recycle() {
            HOLDERS.move(ownersCell, IMPORTED, 0);
            HOLDERS.move(ownersCell + Long.BYTES, IMPORTED, 0);
            LEDGER.records.end(block);
            BLOCKS.give(Ref.next(block));
        }

        private static Ledger namelessLedger() {
            Ledger ledger = Ledger.create("jcstress", Users.NO_GROUP, (_, _, _) -> true);
            ShmFile.unlink(Names.ledger(ledger.namespaceKey, ledger.id));
            return ledger;
        }
    }
}
