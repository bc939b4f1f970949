/*
 * The files of a catalog, which starts out missing or with one entry. A publisher makes it if need be and publishes that
 * name, an owner ties it, and a third process destroys or sweeps it.
 *
 * Safety: nobody unlinks a newer anchor, only a destroy ends a catalog that has an entry or an owner, and a publish never
 * succeeds on a taken name. Progress: when all have gone, a destroy and a sweep leave no file.
 *
 * @check
 * @guard NO_LIFE_LOCK: removesItsOwnAnchor
 * @guard NO_LINK_CHECK: removesItsOwnAnchor
 * @guard MARK_BEFORE_OWNER_LOCK: sparesTheLiving
 * @guard NO_TIED_CHECK: sparesTheLiving
 * @guard IGNORE_DRAFT: sparesTheLiving
 * @guard ANCHOR_BEFORE_DRAFT: sparesTheLiving
 * @guard NO_SECOND_ALIVE_CHECK: nameWasFree
 * @guard NO_FOLDER_SWEEP: nothingLeft
 */
#include "step.h"

#define PUBLISHER 0
#define OWNER 1

/* Instances are numbered from 1. This one has the name. */
byte named, made;
/* Sets of instances: which have each file, and the tied word. */
byte draft, folder, entry, entryDraft, tied;
/* The instance in which each process has a lock. */
byte lifeLock[4], draftLock[4], ownerLock, nameLock;
/* Only the properties know which instances have had the entry, and which one a living process has tied. */
byte hadEntry, owned;
bit started;
hidden byte removesItsOwnAnchor, sparesTheLiving, nameWasFree, nothingLeft;

#define LOCALS byte at, seen; bit ok
#define HAS(set) ((set & BIT(at)) != 0)
#define ADD(set) set = set | BIT(at)
#define REMOVE(set) set = set & ~BIT(at)
#define IS_IN_USE (named == at && HAS(folder) && (owned == at || (HAS(entry) && !HAS(tied))))
#ifdef NO_LIFE_LOCK
#define LIFE_IS_FREE true
#else
#define LIFE_IS_FREE (lifeLock[0] != at && lifeLock[1] != at && lifeLock[2] != at)
#endif

inline die() {
    lifeLock[me] = 0; draftLock[me] = 0;
    WHEN(me == OWNER, ownerLock = 0; owned = 0);
    WHEN(me == PUBLISHER, nameLock = 0);
    at = 0; seen = 0; ok = 0
}

/* @code Anchor.isAlive: links isLockedByOthers links */
inline isAlive() {
    STEP(ok = (named == at));
    WHEN(ok, STEP(seen = HAS(tied)); STEP(ok = (!seen || ownerLock == at) && HAS(folder); seen = 0))
}

inline removeIfEmpty() {
    ok = !HAS(entry) && !HAS(entryDraft);
    WHEN(ok, REQUIRE(sparesTheLiving, !IS_IN_USE); REMOVE(folder))
}

/* @code CatalogLife.purge: read unlink removeIfEmpty strikeOutDead collectForAbsentOwner */
inline purge() {
    STEP(seen = HAS(entry) + 2 * HAS(entryDraft));
    WHEN(seen & 1, STEP(REQUIRE(sparesTheLiving, !IS_IN_USE); REMOVE(entry)));
    WHEN(seen & 2, STEP(REMOVE(entryDraft)));
    STEP(removeIfEmpty(); seen = 0; ok = 0)
}

/* @code CatalogLife.remove: links unlink unlock wakeWaiters purge */
inline remove(destroying) {
#ifdef NO_LINK_CHECK
    ok = 1;
#else
    STEP(ok = (named == at));
#endif
    WHEN(ok, STEP(
      REQUIRE(removesItsOwnAnchor, named == at || named == 0);
      REQUIRE(sparesTheLiving, destroying || !IS_IN_USE);
      named = 0));
    STEP(lifeLock[me] = 0; ok = 0);
    purge()
}

inline lockLife() { d_step { LIFE_IS_FREE; lifeLock[me] = at } }

/* @code Anchor.create: create removeIfEmpty removeIfEmpty */
inline create() {
    STEP(made++; at = made; ADD(draft));
    STEP(draftLock[me] = at);
    STEP(ADD(folder));
    STEP(ok = HAS(draft) && named == 0; WHEN(ok, named = at); REMOVE(draft); draftLock[me] = 0);
    WHEN(!ok, STEP(removeIfEmpty()))
}

/*
 * @code CatalogLife.join: isAlive create isAlive destroy
 * @code CatalogLife.destroy: lock remove
 */
inline join() {
    do
    :: STEP(at = named; ok = 0);
       if
       :: at == 0 -> create()
       :: else -> isAlive(); WHEN(ok, break); lockLife(); remove(0)
       fi
    od
}

/* @code CatalogLife.collect: isAlive tryLock remove removeIfDebris isLockedByOthers tryLock removeIfEmpty remove */
inline collect() {
    isAlive();
    if
    :: !ok -> STEP(ok = LIFE_IS_FREE; WHEN(ok, lifeLock[me] = at))
    :: else ->
       STEP(WHEN(nameLock != at, REMOVE(entryDraft)); ok = !HAS(entry) && !HAS(entryDraft));
       WHEN(ok, STEP(ok = (ownerLock != at)));
       WHEN(ok, STEP(ok = LIFE_IS_FREE; WHEN(ok, lifeLock[me] = at)));
#ifndef NO_TIED_CHECK
       WHEN(ok, STEP(ok = !HAS(tied)));
#endif
       WHEN(ok, STEP(removeIfEmpty()))
    fi;
    WHEN(ok, remove(0))
}

/* @code Sweep.draft: isLockedByOthers of unlink */
inline collectDraft() {
    STEP(ok = HAS(draft) && draftLock[0] != at && draftLock[1] != at);
    WHEN(ok, STEP(REMOVE(draft)))
}

/* @code CatalogLife.collectFolder: of of purge */
inline collectFolder() {
#if defined(IGNORE_DRAFT)
    STEP(ok = (named != at));
#elif defined(ANCHOR_BEFORE_DRAFT)
    STEP(ok = (named != at)); STEP(ok = ok && !HAS(draft));
#else
    STEP(ok = !HAS(draft)); STEP(ok = ok && named != at);
#endif
    WHEN(ok, purge())
}

active proctype publisher() {
    LOCALS;
    started;
    /* @code CatalogImpl.put: links tie join lock publish collect collect */
    do
    :: join();
       STEP(nameLock = at);
       STEP(ok = HAS(entry));
       WHEN(ok, break);
#ifndef NO_SECOND_ALIVE_CHECK
       isAlive();
#else
       ok = 1;
#endif
       /* @code Writer.install: rename write supplant unlink unlink wakeWaiters */
       WHEN(ok, STEP(ok = HAS(folder); WHEN(ok, ADD(entryDraft))));
       WHEN(ok, STEP(
         ok = HAS(entryDraft);
         WHEN(ok, REQUIRE(nameWasFree, !HAS(hadEntry)); REMOVE(entryDraft); ADD(entry))));
       WHEN(ok, break);
       d_step { die() }
    od;
gone:
    atomic { die() }
}

active proctype owner() {
    LOCALS;
    started;
    /* @code CatalogLife.tie: join lock isAlive tryLock unlock */
    do
    :: join();
       lockLife();
       isAlive();
       WHEN(ok, break);
       d_step { die() }
    od;
#ifdef MARK_BEFORE_OWNER_LOCK
    STEP(ADD(tied)); STEP(ownerLock = at; owned = at);
#else
    STEP(ownerLock = at); STEP(ADD(tied); owned = at);
#endif
    STEP(lifeLock[me] = 0);
gone:
    atomic { die() }
}

/* Each part of a sweep stands alone, so one is enough here. */
active proctype destroyerOrSweep() {
    LOCALS;
    if
    :: d_step { named != 0; at = named }; lockLife(); remove(1)
    :: d_step { named != 0; at = named }; collect()
    :: d_step { draft & BIT(made); at = made }; collectDraft()
    :: d_step { folder & BIT(made); at = made }; collectFolder()
    :: d_step { folder & BIT(1); at = 1 }; collectFolder()
    :: skip
    fi;
gone:
    atomic { die() }
}

active proctype world() {
    LOCALS;
    atomic {
        if :: named = 1; made = 1; folder = BIT(1); entry = BIT(1); hadEntry = BIT(1) :: skip fi;
        started = 1
    };
    timeout;
    atomic {
        at = named;
        WHEN(at != 0, remove(1));
        for (at : 1 .. made) {
            collectDraft();
#ifndef NO_FOLDER_SWEEP
            collectFolder()
#endif
        };
        REQUIRE(nothingLeft, named == 0 && draft == 0 && folder == 0)
    }
gone:
    skip
}
