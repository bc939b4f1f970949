/*
 * One seat, which two processes take in turn, for themselves or for a channel's queue, while collectors strike out.
 *
 * Safety: a seat has one occupant, who is never struck out while it lives or has a message queued.
 * Progress: once all have gone, one collector's pass empties the seat.
 *
 * @check
 * @guard NO_INCARNATION: struckOnlyWhenGone
 * @guard STRIKE_WITH_STORE: struckOnlyWhenGone
 * @guard NO_PROBE: struckOnlyWhenGone
 * @guard PROBE_BEFORE_LOCK: struckOnlyWhenGone
 * @guard NO_SECOND_LOOK: oneOccupant
 * @guard SPARE_HALF_NAMED: emptyInTheEnd
 */
#include "step.h"

#define EMPTY 0
#define PROCESS 1
#define BEING_NAMED 2
#define NAMED 3
#define NOBODY 9

byte kind, incarnation, lock = NOBODY, name = NOBODY;
/* For each process: the incarnation that its queued message rests on, and the one that it is using. */
byte queued[4], using[4];
hidden byte struckOnlyWhenGone, oneOccupant, emptyInTheEnd;

#define LOCALS byte seenKind, seenIncarnation, seenName; bit alive
#define NEEDED (using[0] || using[1] || queued[0] || queued[1])

inline forget() { seenKind = 0; seenIncarnation = 0; seenName = 0; alive = 0 }

inline die() { using[me] = 0; WHEN(lock == me, lock = NOBODY); forget() }

/* @code Seats.unlock: unlock */
inline unlock() { STEP(using[me] = 0; lock = NOBODY) }

/* @code Seats.isOwnerAlive: isSeated isLockedByOthers */
inline askLock() { STEP(alive = alive || lock != NOBODY) }

inline askProbe() {
#ifndef NO_PROBE
    if
    :: seenKind == NAMED && !alive ->
       STEP(seenName = name);
       STEP(alive = (queued[seenName] == seenIncarnation); seenName = 0)
    :: else
    fi
#else
    skip
#endif
}

/*
 * @code Seats.strikeOutDead: load isLockedByOthers load stillHolds load swap load
 * @code Seats.isSeated: load
 */
inline strikeOutDead() {
    STEP(seenKind = kind; seenIncarnation = incarnation);
#ifdef PROBE_BEFORE_LOCK
    askProbe(); askLock();
#else
    askLock(); askProbe();
#endif
    STEP(
      if
      :: seenKind != EMPTY && !alive
#ifndef STRIKE_WITH_STORE
         && kind == seenKind && incarnation == seenIncarnation
#endif
#ifdef SPARE_HALF_NAMED
         && seenKind != BEING_NAMED
#endif
         -> REQUIRE(struckOnlyWhenGone, !NEEDED); kind = EMPTY
      :: else
      fi;
      forget())
}

active [2] proctype participant() {
    LOCALS;
    /* @code Seats.tryTake: load tryLock raise load put store unlock */
end:
    kind == EMPTY;
    STEP(WHEN(lock == NOBODY, lock = me; alive = 1));
    WHEN(!alive, goto gone);
    STEP(alive = 0; seenKind = kind; seenIncarnation = incarnation);
#ifndef NO_SECOND_LOOK
    WHEN(seenKind != EMPTY, unlock(); goto gone);
#endif
    if :: seenKind = PROCESS :: seenKind = BEING_NAMED fi;
    STEP(
      REQUIRE(oneOccupant, !NEEDED);
      kind = seenKind;
#ifdef NO_INCARNATION
      incarnation = 1;
#else
      incarnation = seenIncarnation + 1;
#endif
      using[me] = incarnation);
    if
    :: seenKind == PROCESS ->
       /* @code Seats.leave: store unlock */
       STEP(using[me] = 0; kind = EMPTY)
    :: else ->
       /* @code Seats.take: take | tryTake strikeOutDead tryTake | take put store */
       STEP(name = me);
       STEP(kind = NAMED);
       STEP(queued[me] = using[me])
    fi;
    unlock();
gone:
    skip
}

active proctype collector() {
    LOCALS;
    strikeOutDead();
    strikeOutDead();
gone:
    skip
}

/* A receiver drains the queues. A second collector works meanwhile, and once more when all is quiet. */
active proctype world() {
    LOCALS;
    bit collected;
    do
    :: d_step { queued[0]; queued[0] = 0 }
    :: d_step { queued[1]; queued[1] = 0 }
    :: d_step { !collected; collected = 1 }; strikeOutDead()
    :: timeout -> break
    od;
    atomic { strikeOutDead(); REQUIRE(emptyInTheEnd, kind == EMPTY) }
gone:
    skip
}
