/*
 * The file of a channel: two ends join, may queue or take a message, and leave, while a sweep collects and time passes.
 *
 * Safety: an end's file keeps its name, so all ends meet; and queued messages go only when the channel has had no end
 * for its whole grace. Progress: when all have gone, sweeps remove it.
 *
 * @check
 * @guard NO_EXCLUSIVE_LOCK: noEndWhenRemoved
 * @guard NO_LINK_CHECK_ON_REMOVAL: removesItsOwnFile
 * @guard NO_LINK_CHECK_ON_JOIN: joinedTheNamedFile
 * @guard NO_SECOND_LOOK: graceHasPassed
 * @guard NO_JOIN_COUNT: startsWithNoEnd
 * @guard PROBE_BEFORE_READ: startsWithNoEnd
 * @guard NO_DEADLINE: nothingLeft
 */
#include "step.h"

/* Files are numbered from 1. Each has a presence lock, an abandonment word, and perhaps a message. */
byte named, made;
byte sharing[4], exclusive[4], joins[4], deadline[4], joined[4];
bit queued[4];
byte now;
hidden byte noEndWhenRemoved, removesItsOwnFile, joinedTheNamedFile, graceHasPassed, startsWithNoEnd, nothingLeft;

#define LOCALS byte file, seenJoins, seenDeadline; bit ok, removed
#define OTHERS_LOCK ((sharing[file] | exclusive[file]) & ~BIT(me))
#define UNCHANGED (joins[file] == seenJoins && deadline[file] == seenDeadline)

inline unlock() {
    sharing[file] = sharing[file] & ~BIT(me); exclusive[file] = exclusive[file] & ~BIT(me);
    joined[file] = joined[file] & ~BIT(me)
}

inline forget() { seenJoins = 0; seenDeadline = 0; ok = 0 }

inline die() { unlock(); forget(); file = 0; removed = 0 }

inline readWord() { STEP(seenJoins = joins[file]; seenDeadline = deadline[file]) }

/*
 * @code ChannelLife.collect: isLockedByOthers collect | load isLockedByOthers isEmpty millis load swap
 *   tryLock links unlock isEmpty load unlock unlink unlock unlock
 * @code ChannelFile.isEmpty: load isStamped
 */
inline collect() {
    do
    ::
#ifdef PROBE_BEFORE_READ
       STEP(ok = !OTHERS_LOCK); readWord();
#else
       readWord(); STEP(ok = !OTHERS_LOCK);
#endif
       WHEN(!ok, break);
       STEP(ok = !queued[file] || (seenDeadline != 0 && now >= seenDeadline));
       if
       :: !ok ->
#ifndef NO_DEADLINE
          STEP(WHEN(seenDeadline == 0 && UNCHANGED, REQUIRE(startsWithNoEnd, !joined[file]); deadline[file] = now + 1));
#endif
          break
       :: else
       fi;
#ifndef NO_EXCLUSIVE_LOCK
       STEP(ok = !OTHERS_LOCK; WHEN(ok, exclusive[file] = BIT(me)));
       WHEN(!ok, break);
#endif
#ifndef NO_LINK_CHECK_ON_REMOVAL
       STEP(removed = (named != file); ok = !removed);
#endif
#ifndef NO_SECOND_LOOK
       STEP(ok = ok && (!queued[file] || (seenDeadline != 0 && UNCHANGED)));
#endif
       WHEN(ok, STEP(
         REQUIRE(noEndWhenRemoved, !joined[file]);
         REQUIRE(removesItsOwnFile, named == file || named == 0);
         REQUIRE(graceHasPassed, !queued[file] || (deadline[file] != 0 && now >= deadline[file]));
         named = 0; removed = 1));
       STEP(unlock());
       break
    od;
    atomic { forget() }
}

inline sweep() {
    STEP(file = named);
    WHEN(file != 0, collect());
    atomic { die() }
}

active [2] proctype channelEnd() {
    LOCALS;
    /*
     * @code ChannelLife.tryJoin: create collect tryLockShared links
     * @code FileFormat.create: create | unlink tryLockShared renameTo unlink unlink
     */
    do
    :: STEP(file = named; removed = 0);
       if
       :: file == 0 -> STEP(WHEN(named == 0, made++; file = made; named = file; sharing[file] = BIT(me); ok = 1))
       :: else ->
          collect();
          STEP(WHEN(!removed && !exclusive[file], sharing[file] = sharing[file] | BIT(me); ok = 1));
#ifndef NO_LINK_CHECK_ON_JOIN
          STEP(ok = ok && named == file)
#endif
       fi;
       WHEN(ok, break);
       STEP(unlock(); file = 0)
    od;
    /* @code ChannelLife.join: tryJoin load swap */
    STEP(
      REQUIRE(joinedTheNamedFile, named == file);
#ifndef NO_JOIN_COUNT
      joins[file]++;
#endif
      deadline[file] = 0; joined[file] = joined[file] | BIT(me); ok = 0);
    if :: queued[file] = 1 :: queued[file] = 0 :: skip fi;
    /* @code ChannelLife.leave: unlock collect */
    STEP(unlock());
    collect();
    atomic { die() };
gone:
    skip
}

active proctype sweeper() {
    LOCALS;
    sweep();
gone:
    skip
}

active proctype world() {
    LOCALS;
    do
    :: d_step { deadline[named] > now; now++ }
    :: timeout -> break
    od;
    atomic { sweep(); now++; sweep(); REQUIRE(nothingLeft, named == 0) }
gone:
    skip
}
