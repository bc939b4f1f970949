/*
 * Two processes wait for a name in a catalog while a writer publishes it. Sleeps never time out here, so a lost wake-up
 * is a deadlock. In the code, a sleep's time limit covers a writer that is killed before it rings.
 *
 * @check
 * @guard LOOK_BEFORE_LOCK: invalid end state
 * @guard LOOK_BEFORE_LOAD: invalid end state
 * @guard ASK_BEFORE_PUBLISH: invalid end state
 */
#include "step.h"

byte waitingLock, doorbell, inKernel;
bit published;

inline die() { waitingLock = waitingLock & ~BIT(me) }

/* @code CatalogImpl.awaitIn: tryLockShared load isAlive take sleep */
active [2] proctype waiter() {
    byte rung;
    bit found;
#if defined(LOOK_BEFORE_LOCK)
    STEP(rung = doorbell); STEP(found = published); STEP(waitingLock = waitingLock | BIT(me));
#elif defined(LOOK_BEFORE_LOAD)
    STEP(waitingLock = waitingLock | BIT(me)); STEP(found = published); STEP(rung = doorbell);
#else
    STEP(waitingLock = waitingLock | BIT(me)); STEP(rung = doorbell); STEP(found = published);
#endif
    WHEN(!found, STEP(WHEN(doorbell == rung, inKernel = inKernel | BIT(me))); !(inKernel & BIT(me)));
    die();
gone:
    skip
}

/* @code Anchor.wakeWaiters: isLockedByOthers signal */
active proctype writer() {
    bit waiters;
#ifdef ASK_BEFORE_PUBLISH
    waiters = (waitingLock != 0); published = 1;
#else
    published = 1; waiters = (waitingLock != 0);
#endif
    WHEN(waiters, doorbell = doorbell + 2; inKernel = 0)
}
