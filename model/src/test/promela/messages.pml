/*
 * One lane of a channel, with room for two messages. A sender queues two, and its successor one more; receivers, each the
 * successor of a killed one, take them; a collector strikes out each sender's seat once its queue no longer needs it.
 *
 * Safety: no message is torn, overwritten, received twice or out of order, and none loses its reference while queued.
 * Progress: a receiver that lives gets every message not yet claimed, and then no reference is left.
 *
 * @check
 * @guard STAMP_FIRST: whole
 * @guard NO_ROOM_CHECK: whole
 * @guard NO_SCAN_FOR_SENT: keptUntilClaimed
 * @guard ADVANCE_BEFORE_CLAIM: allReceived
 * @guard PROBE_STOPS_AT_GAP: heldUntilClaimed
 * @guard NO_NONCE: onceAndInOrder
 * @guard PROBE_COUNTS_TAKEN: noneLeft
 */
#include "step.h"

#define CAPACITY 2
#define NOBODY 9
#define RECEIVED 15
#ifdef NO_NONCE
#define QUEUED(holder, number) (16 * (holder))
#else
#define QUEUED(holder, number) (16 * (holder) + (number))
#endif
#define SLOT (number % CAPACITY)
#define IS_STAMPED (stamp[SLOT] == number + 1)

byte stamp[CAPACITY], stampedCell[CAPACITY], body[CAPACITY], holder[CAPACITY], taken;
byte cell[4], seated, seatLocked;
byte laneLock = NOBODY;
/* What only the properties know: each message's sender, and how many have been stamped and claimed. */
byte senderOf[3], stamped, claimed;
hidden byte whole, keptUntilClaimed, heldUntilClaimed, onceAndInOrder, allReceived, noneLeft;

#define LOCALS byte number, at, count, who; bit ok
#define WAITS(message, sender) (claimed <= message && message < stamped && senderOf[message] == sender)

inline die() {
    WHEN(laneLock == me, laneLock = NOBODY);
    seatLocked = seatLocked & ~BIT(me);
    number = 0; at = 0; count = 0; who = 0; ok = 0
}

/*
 * @code Lane.queues: load isStamped load
 * @code Entry.isStamped: load
 */
inline queues() {
#ifdef PROBE_COUNTS_TAKEN
    STEP(number = (taken > 0 -> taken - 1 : 0));
#else
    STEP(number = taken);
#endif
    do
    :: count == CAPACITY -> break
    :: else ->
       STEP(ok = IS_STAMPED);
       if
       :: ok -> STEP(ok = (holder[SLOT] == who)); WHEN(ok, break)
       :: else ->
#ifdef PROBE_STOPS_AT_GAP
          break
#else
          STEP(at = (taken > number)); WHEN(!at, break)
#endif
       fi;
       d_step { count++; number++; at = 0 }
    od
}

/* @code ChannelLife.stillHolds: collect load queues */
inline strikeOut() {
    queues();
    STEP(
      if
      :: !ok ->
         REQUIRE(heldUntilClaimed, !WAITS(0, who) && !WAITS(1, who) && !WAITS(2, who));
         seated = seated & ~BIT(who)
      :: else
      fi;
      number = 0; count = 0; who = 0; ok = 0)
}

/*
 * @code LaneReader.take: isStamped load use load isOwnerAlive load claim load clear advance advance
 * @code LaneReader.advance: setTaken wakeIfAsleep
 * @code Lane.setTaken: store
 */
inline take() {
#ifdef ADVANCE_BEFORE_CLAIM
    STEP(at = stampedCell[SLOT]; who = holder[SLOT]; taken = number + 1);
#else
    STEP(at = stampedCell[SLOT]; who = holder[SLOT]; REQUIRE(whole, body[SLOT] == number + 1));
#endif
    STEP(
      if
      :: cell[at] == QUEUED(who, number) ->
         REQUIRE(onceAndInOrder, number == claimed);
         claimed++; cell[at] = RECEIVED
      :: else -> REQUIRE(onceAndInOrder, number < claimed)
      fi;
      at = 0; who = 0);
    STEP(number++; taken = number)
}

#define RELEASE(index) d_step { cell[index] == RECEIVED; cell[index] = 0 }
#define CLEAR_VOID(index) d_step { cell[index] > RECEIVED && !(seated & BIT(cell[index] / 16)); cell[index] = 0 }

/* Closes received regions, so that their cells are used again; and at last takes the place of any survivor. */
active proctype world() {
    LOCALS;
    do
    :: RELEASE(0) :: RELEASE(1) :: CLEAR_VOID(0) :: CLEAR_VOID(1)
    :: timeout -> break
    od;
    atomic {
        REQUIRE(allReceived, claimed == stamped);
        who = 1; strikeOut(); who = 2; strikeOut();
        REQUIRE(noneLeft, seated == 0)
    }
gone:
    skip
}

/* @code Entry.write: put */
inline writeEntry() { STEP(body[SLOT] = number + 1; holder[SLOT] = me) }

/* @code Entry.stamp: store */
inline stampEntry() {
    STEP(
      REQUIRE(keptUntilClaimed, number == stamped && number < claimed + CAPACITY);
      stamp[SLOT] = number + 1; stampedCell[SLOT] = at; senderOf[number] = me; stamped++; at = 0)
}

active [2] proctype sender() {
    LOCALS;
    /* @code SenderImpl.takeLane: tryLock load raise */
    d_step { laneLock == NOBODY; laneLock = me };
    /* @code Lane.sent: load isStamped */
    STEP(number = taken);
#ifndef NO_SCAN_FOR_SENT
    do
    :: STEP(ok = (count < CAPACITY && IS_STAMPED); if :: ok -> number++; count++ :: else -> count = 0 fi);
       WHEN(!ok, break)
    od;
#endif
    STEP(seated = seated | BIT(me); seatLocked = seatLocked | BIT(me));
    /* @code SenderImpl.enqueue: load take share write stamp wakeIfAsleep */
    do
    :: count == 3 - me -> break
    :: else ->
#ifndef NO_ROOM_CHECK
       if :: number - taken < CAPACITY :: break fi;
#endif
       STEP(do :: cell[at] != 0 -> at++ :: else -> break od; cell[at] = QUEUED(me, number));
#ifdef STAMP_FIRST
       stampEntry(); writeEntry();
#else
       writeEntry(); stampEntry();
#endif
       d_step { number++; count++ }
    od;
    /* @code SenderImpl.leave: unlock unlock wakeIfAsleep */
    STEP(seatLocked = seatLocked & ~BIT(me));
    STEP(die());
gone:
    skip
}

/* Each pass is a new receiver. */
active proctype receivers() {
    LOCALS;
gone:
    number = taken;
end:
    do :: IS_STAMPED -> take() od
}

active proctype collector() {
    LOCALS;
    if
    :: d_step { seated & ~seatLocked & BIT(1); who = 1 }
    :: d_step { seated & ~seatLocked & BIT(2); who = 2 }
    :: goto gone
    fi;
    strikeOut();
gone:
    skip
}
