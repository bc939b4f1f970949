/*
 * The life of a slab and its files: an owner makes it, hands its block to two importers and leaves; they map, hold and
 * unmap it; collectors and a sweep tidy up. Adding a cell and reclaiming are single steps here, which references.pml
 * justifies.
 *
 * Safety: a live owner never frees device memory that a live importer has open, and a block in use keeps its segment's
 * name and its ledger. Progress: when all have gone, one sweep leaves no file.
 *
 * @check
 * @check -DDEVICE
 * @guard NO_MARK -DDEVICE: notOpenWhenFreed
 * @guard MARK_AFTER_OPEN -DDEVICE: notOpenWhenFreed
 * @guard CLEAR_BEFORE_CLOSE -DDEVICE: notOpenWhenFreed
 * @guard IGNORE_OWNER: filesKeptWhileInUse
 * @guard IGNORE_BLOCKS: filesKeptWhileInUse
 * @guard SWEEP_IGNORES_LEDGER: filesKeptWhileInUse
 * @guard NO_RECORD_BEFORE_MEMORY: ledgerOutlivesSegment
 * @guard NO_LEDGER_SWEEP: nothingLeft
 */
#include "step.h"

#define UNBORN 0
#define ALIVE 1
#define OVER 2
#define OWNER 0

byte slab, block, blockCells, slabCells, opened, dead;
bit ledgerFile = 1, segmentFile, ownerLock = 1, memory, ownerIsMaking, exported;
hidden byte notOpenWhenFreed, filesKeptWhileInUse, ledgerOutlivesSegment, nothingLeft;

#define LOCALS bit ok, inUse, sawSlab
#define IN_USE (ownerIsMaking || blockCells)
#ifdef DEVICE
#define HOST 0
#else
#define HOST 1
#endif

/* Its cells are void as soon as anyone looks, which is the worst case for safety. */
inline die() {
    blockCells = blockCells & ~BIT(me); slabCells = slabCells & ~BIT(me); opened = opened & ~BIT(me);
    WHEN(me == OWNER, ownerLock = 0; ownerIsMaking = 0);
    ok = 0; inUse = 0; sawSlab = 0
}

inline reclaim(record, cells) { WHEN(record == ALIVE && cells == 0, record = OVER); ok = (record == OVER) }

inline unlinkSegment() { REQUIRE(filesKeptWhileInUse, !HOST || !IN_USE); segmentFile = 0 }

/*
 * @code Ledger.retire: unlink withdraw
 * @code Records.withdraw: load swap
 * @code Records.isWithdrawn: load
 */
inline retire() { STEP(unlinkSegment()) }

/*
 * @code Ledger.collectForAbsentOwner: isOwnerAlive strikeOutDead load end reclaim load unlink end unlink
 * @code Records.end: load swap
 */
inline collectForAbsentOwner() {
#ifdef IGNORE_OWNER
    ok = 1;
#else
    STEP(ok = !ownerLock);
#endif
    if
    :: ok ->
       STEP(sawSlab = (slab == ALIVE));
#if defined(DEVICE)
       STEP(block = OVER);
#elif !defined(IGNORE_BLOCKS)
       STEP(reclaim(block, blockCells); inUse = (block == ALIVE));
#endif
       WHEN(sawSlab && !inUse, STEP(unlinkSegment()); STEP(slab = OVER));
       WHEN(!inUse, STEP(
         REQUIRE(filesKeptWhileInUse, !ownerLock && (!HOST || !IN_USE));
         REQUIRE(ledgerOutlivesSegment, !segmentFile);
         ledgerFile = 0))
    :: else
    fi;
    d_step { ok = 0; inUse = 0; sawSlab = 0 }
}

/*
 * @code Sweep.ledger: collectForAbsentOwner of
 * @code Sweep.data: of of unlink
 */
inline sweep() {
#ifndef NO_LEDGER_SWEEP
    STEP(ok = ledgerFile);
    WHEN(ok, collectForAbsentOwner());
#endif
#ifdef SWEEP_IGNORES_LEDGER
    STEP(ok = segmentFile);
#else
    STEP(ok = segmentFile && !ledgerFile);
#endif
    WHEN(ok, STEP(ok = 0; unlinkSegment()))
}

active proctype owner() {
    LOCALS;
    /* @code Records.beginSlab: store */
#ifndef NO_RECORD_BEFORE_MEMORY
    STEP(slab = ALIVE);
#endif
    STEP(ownerIsMaking = 1; memory = 1; segmentFile = HOST);
    /* @code Records.describe: releaseFence put store */
    STEP(slab = ALIVE);
    STEP(block = ALIVE; blockCells = BIT(me); ownerIsMaking = 0; exported = 1);
    STEP(blockCells = blockCells & ~BIT(me));
    if
    :: d_step { blockCells == 0; reclaim(block, blockCells) };
       /* @code OwnedSlab.retire: retire tryFree */
       retire();
       /* @code OwnedSlab.tryFree: reclaim tryClose */
       d_step { slabCells == 0; reclaim(slab, slabCells) };
       STEP(REQUIRE(notOpenWhenFreed, HOST || opened == 0); memory = 0)
    :: HOST /* It leaves host memory to those who hold it. */
    :: atomic { d_step { die() }; goto gone }
    fi;
    /* @code Exporter.leave: leave collectForAbsentOwner */
    STEP(ownerLock = 0);
    collectForAbsentOwner();
gone:
    skip
}

inline mark() {
#if defined(DEVICE) && !defined(NO_MARK)
    STEP(ok = (slab == ALIVE); WHEN(ok, slabCells = slabCells | BIT(me)));
    WHEN(!ok, goto unmap)
#else
    skip
#endif
}

inline open() {
    STEP(ok = (HOST -> segmentFile : memory); WHEN(ok, opened = opened | BIT(me)));
    WHEN(!ok, goto unmap)
}

active [2] proctype importer() {
    LOCALS;
end:
    exported;
    /*
     * @code ImportCache.open: info isAlive isOwnerAlive add request open unmap unmap open close clear
     *   isOwnerAlive isAlive clear clear
     */
    STEP(ok = (slab == ALIVE && block == ALIVE));
    WHEN(!ok, goto leave);
#ifdef MARK_AFTER_OPEN
    open(); mark();
#else
    mark(); open();
#endif
    STEP(ok = (block == ALIVE); WHEN(ok, blockCells = blockCells | BIT(me)));
    WHEN(!ok, goto unmap);
    STEP(blockCells = blockCells & ~BIT(me));
    STEP(reclaim(block, blockCells));
    /* @code ImportedSlab.released: retire unmap */
    WHEN(ok, retire());
unmap:
    /* @code ImportedSlab.unmap: tryClose clear */
#ifdef CLEAR_BEFORE_CLOSE
    STEP(slabCells = slabCells & ~BIT(me));
#endif
    STEP(opened = opened & ~BIT(me); ok = 0);
    STEP(slabCells = slabCells & ~BIT(me));
leave:
    /* @code Attachment.leave: leave collectForAbsentOwner */
    WHEN(me == 1, collectForAbsentOwner());
gone:
    skip
}

active proctype sweeper() {
    LOCALS;
    sweep();
gone:
    skip
}

active proctype nextOpen() {
    LOCALS;
    timeout;
    atomic { sweep(); REQUIRE(nothingLeft, !ledgerFile && !segmentFile) }
gone:
    skip
}
