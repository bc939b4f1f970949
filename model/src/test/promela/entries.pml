/*
 * One name in a catalog, which starts out free or naming block A. A second name also points to A. Two writers each
 * publish, replace or free, while a reader gets the name and a sweep removes debris. Adding a cell and reclaiming are
 * single steps here, which references.pml justifies.
 *
 * Safety: one publisher wins, a reader sees no gap in a replace, a free ends all names at once, and only debris is
 * removed. Progress: the catalog keeps no cell that has no file, and freed memory goes without a sweep.
 *
 * @check
 * @guard NO_NAME_LOCK: oneWinner
 * @guard ADD_AS_CATALOG: noCellWithoutFile
 * @guard LEAVE_OLD_WITH_CATALOG: noCellWithoutFile
 * @guard UNLINK_BEFORE_CLEAR: noCellWithoutFile
 * @guard CLEAR_OLD_BEFORE_RENAME: noGap
 * @guard NO_SECOND_READ_OF_FILE: noGap
 * @guard NO_SECOND_READ_OF_CELL: noGap
 * @guard SWEEP_WITHOUT_SECOND_READ: onlyDebrisRemoved
 * @guard CLEAR_BEFORE_WITHDRAW: allNamesEndAtOnce
 * @guard RECLAIM_KEEPS_ENTRIES: freedMemoryGoes
 * @guard PRESENT_THOUGH_WITHDRAWN: importWorks
 */
#include "step.h"

/* Each publication has a cell. The writers, processes 1 and 2, make publications 1, of block B, and 2, of block A. */
#define FIRST 3
#define OTHER_NAME 4
#define A 1
#define B 2
#define BLOCK(publication) (publication == 1 -> B : A)
#define CATALOG 7

byte file, holder[5], nameLock;
/* Sets of blocks, and of writers. */
byte withdrawn, over, left, holding;
/* Only the properties know whether the name may be missing: it was free, or was freed, or its writer was killed. */
bit started, excused;
hidden byte oneWinner, noCellWithoutFile, noGap, onlyDebrisRemoved, allNamesEndAtOnce, freedMemoryGoes, importWorks;

#define LOCALS byte entry, value; bit ok
#define COUNTS(who) (who != 0 && !(left & BIT(who)))
#define IS_PRESENT(publication) (publication != 0 && COUNTS(holder[publication]) && !(withdrawn & BLOCK(publication)))
#define A_IS_HELD (holding & BIT(2) || COUNTS(holder[2]) || COUNTS(holder[FIRST]) || COUNTS(holder[OTHER_NAME]))
#define B_IS_HELD (holding & BIT(1) || COUNTS(holder[1]))

inline leave() {
    WHEN(me == 1 || me == 2, left = left | BIT(me); holding = holding & ~BIT(me));
    WHEN(nameLock == me, nameLock = 0);
    entry = 0; value = 0; ok = 0
}

inline die() { WHEN(me == 1 || me == 2, excused = 1); leave() }

/* @code Holders.clearEntries: read load clear read load */
inline clearEntries(blocks) {
    WHEN(blocks & A, holder[2] = 0; holder[FIRST] = 0; holder[OTHER_NAME] = 0);
    WHEN(blocks & B, holder[1] = 0)
}

inline reclaim() {
#ifndef RECLAIM_KEEPS_ENTRIES
    clearEntries(withdrawn);
#endif
    WHEN(!A_IS_HELD, over = over | A);
    WHEN(!B_IS_HELD, over = over | B)
}

/*
 * @code Entry.standingIn: isOwnerAlive referenceIn isSeated referenceIn isWithdrawn
 * @code Entry.referenceIn: read isAlive
 */
inline judge() {
    STEP(value = holder[entry]);
    do
    :: STEP(ok = COUNTS(value));
#ifdef NO_SECOND_READ_OF_CELL
       break
#else
       WHEN(ok || value == 0, break);
       STEP(value = (holder[entry] == value -> 0 : holder[entry]))
#endif
    od;
#ifdef PRESENT_THOUGH_WITHDRAWN
    STEP(value = 0)
#else
    STEP(ok = ok && !(withdrawn & BLOCK(entry)); value = 0)
#endif
}

/* @code Writer.clear: referenceIn clear */
inline clear() {
    STEP(value = holder[entry]);
    STEP(WHEN(holder[entry] == value, holder[entry] = 0); value = 0)
}

inline unlinkDebris() { STEP(REQUIRE(onlyDebrisRemoved, !IS_PRESENT(file)); file = 0; entry = 0) }

/* @code Writer.withdraw: withdraw clearEntries */
inline withdraw(block) {
    STEP(withdrawn = withdrawn | block; excused = 1);
    STEP(clearEntries(block))
}

/* @code Lookup.of: read read */
inline lookup() {
    STEP(entry = file; ok = 0);
    do
    :: entry == 0 -> break
    :: else ->
       judge();
#ifdef NO_SECOND_READ_OF_FILE
       break
#else
       WHEN(ok, break);
       STEP(entry = (file == entry -> 0 : file))
#endif
    od
}

/* Starts everything, and reclaims as an owner would. When all is quiet it judges what is left. */
active proctype world() {
    atomic {
        holder[OTHER_NAME] = CATALOG; holding = BIT(1) | BIT(2);
        if :: file = FIRST; holder[FIRST] = CATALOG :: excused = 1 fi;
#ifdef NO_NAME_LOCK
        /* It breaks these too, which would hide oneWinner. */
        noCellWithoutFile = 1; onlyDebrisRemoved = 1; noGap = 1; importWorks = 1;
#endif
        started = 1
    };
    do
    :: d_step { (!(over & A) && !A_IS_HELD) || (!(over & B) && !B_IS_HELD); reclaim() }
    :: timeout -> break
    od;
    atomic {
        reclaim();
        REQUIRE(freedMemoryGoes, !(withdrawn & ~over));
        REQUIRE(noCellWithoutFile,
          (holder[1] != CATALOG || file == 1) && (holder[2] != CATALOG || file == 2)
          && (holder[FIRST] != CATALOG || file == FIRST))
    }
}

/*
 * @code Writer.publish: presentEntry isAlive install take unlock share isWithdrawn move install move move
 * @code Writer.supplant: referenceIn move move clear reclaim released info retire move clear reclaim released info retire
 */
inline publish(replacing) {
#ifdef ADD_AS_CATALOG
    STEP(holder[me] = CATALOG);
#else
    STEP(holder[me] = me);
#endif
    STEP(ok = !(withdrawn & BLOCK(me)));
    if
    :: ok ->
#if defined(CLEAR_OLD_BEFORE_RENAME)
       WHEN(entry != 0, clear());
#elif !defined(LEAVE_OLD_WITH_CATALOG)
       WHEN(entry != 0,
         STEP(value = holder[entry]); STEP(WHEN(value && holder[entry] == value, holder[entry] = me); value = 0));
#endif
       STEP(REQUIRE(oneWinner, replacing || !IS_PRESENT(file)); file = me);
       STEP(WHEN(holder[me] == me, holder[me] = CATALOG));
       WHEN(entry != 0, STEP(holder[entry] = 0))
    :: else -> STEP(holder[me] = 0)
    fi
}

/* @code Writer.free: presentEntry referenceIn withdraw clear reclaim released info retire unlink */
inline free(whole) {
#ifdef UNLINK_BEFORE_CLEAR
    STEP(file = 0; excused = 1);
#endif
#ifndef CLEAR_BEFORE_WITHDRAW
    WHEN(whole, withdraw(BLOCK(entry)));
#endif
    STEP(
      holder[entry] = 0; excused = 1;
      REQUIRE(allNamesEndAtOnce, !whole || BLOCK(entry) != A || !IS_PRESENT(OTHER_NAME)));
#ifdef CLEAR_BEFORE_WITHDRAW
    WHEN(whole, withdraw(BLOCK(entry)));
#endif
    STEP(file = 0)
}

active [2] proctype writer() {
    LOCALS;
    started;
    if
    :: me == 1 -> withdraw(A) /* It frees the other name. */
    :: /* @code Anchor.lock: tryLock */
#ifdef NO_NAME_LOCK
       skip;
#else
       d_step { nameLock == 0; nameLock = me };
#endif
       /*
        * @code Writer.presentEntry: read standingIn standingIn referenceIn withdraw clear reclaim released info retire
        *   unlink
        */
       STEP(entry = file);
       WHEN(entry != 0, judge(); WHEN(!ok, clear(); unlinkDebris()));
       if
       :: entry == 0 -> publish(0)
       :: entry != 0 -> publish(1)
       :: entry != 0 -> free(1)
       :: entry != 0 -> free(0)
       :: entry != 0 /* The name is taken. */
       fi
    fi;
    d_step { leave() };
gone:
    skip
}

/* A reader changes nothing that others see, so it and the sweep need not run together. */
active proctype readerOrSweep() {
    LOCALS;
    byte first;
    started;
    if
    :: /* @code CatalogImpl.take: standingIn standingIn of standingIn standingIn of */
       do
       :: lookup();
          WHEN(!ok, REQUIRE(noGap, excused); break);
          d_step { REQUIRE(importWorks, entry != first); first = entry; ok = !((over | withdrawn) & BLOCK(entry)) };
          WHEN(ok, break)
       od
    :: /* @code CatalogLife.removeIfDebris: read standingIn tryLock read unlock clear unlink unlock unlock */
       STEP(entry = file);
       WHEN(entry == 0, goto gone);
       judge();
       STEP(ok = !ok && nameLock == 0; WHEN(ok, nameLock = me));
#ifndef SWEEP_WITHOUT_SECOND_READ
       STEP(ok = ok && file == entry);
#endif
       WHEN(ok, clear(); unlinkDebris())
    fi;
gone:
    atomic { leave(); first = 0 }
}
