/*
 * The orders that the other models take for granted, on a machine as weak as aarch64. There all threads see one memory,
 * but a thread's two accesses to different words take effect in either order, unless the first is an acquiring load, the
 * second is a releasing store, or both are sequentially consistent. The order that dependencies add is left out.
 *
 * Each race has two threads and two words, which start at 0 and are set to 1. A swap counts as its store alone.
 *
 * @check
 * @guard STAMP=PUT: bodyBeforeStamp
 * @guard STAMP=PUBLISH: noLostWakeUp
 * @guard LOAD=READ: bodyBeforeStamp
 * @guard BEGIN=PUT: extentBeforeState
 * @guard SWAP=PUBLISH: markOrRetiringSeen
 * @guard CLEAR=PUT: readBeforeReuse
 * @guard ADVANCE=PUT: entryReadBeforeReuse
 * @guard FENCED_PUT=PUT: describesItsOwnLife
 * @guard FENCED_READ=READ: describesItsOwnLife
 */
#include "step.h"

/*
 * @code Words.put: set
 * @code Words.publish: setRelease
 * @code Words.store: setVolatile
 * @code Words.load: getVolatile
 * @code Words.swap: compareAndSet
 */
#define PUT 1
#define PUBLISH 2
#define STORE 3
#define READ 4
#define ACQUIRE 5
#ifndef LOAD
#define LOAD 6
#endif
#ifndef SWAP
#define SWAP STORE
#endif

#ifndef STAMP
#define STAMP STORE
#endif
#ifndef BEGIN
#define BEGIN PUBLISH
#endif
#ifndef CLEAR
#define CLEAR SWAP
#endif
#ifndef ADVANCE
#define ADVANCE STORE
#endif
#ifndef FENCED_PUT
#define FENCED_PUT PUBLISH
#endif
/* @code Records.info: load acquireFence isAlive */
#ifndef FENCED_READ
#define FENCED_READ ACQUIRE
#endif

#define IN_ORDER (first >= ACQUIRE || second == PUBLISH || second == STORE || (first == STORE && second > ACQUIRE))
#define X 0
#define Y 1

bit memory[2], seen[2];
hidden byte bodyBeforeStamp, noLostWakeUp, extentBeforeState, markOrRetiringSeen, readBeforeReuse, entryReadBeforeReuse,
    describesItsOwnLife;

inline access(how, word) { d_step { if :: how <= STORE -> memory[word] = 1 :: else -> seen[word] = memory[word] fi } }

proctype thread(byte first; bit firstWord; byte second) {
    if
    :: access(first, firstWord); access(second, 1 - firstWord)
    :: !IN_ORDER -> access(second, 1 - firstWord); access(first, firstWord)
    fi
}

/* One thread touches X and then Y, and the other Y and then X. */
inline race(oneX, oneY, otherY, otherX) {
    run thread(oneX, X, oneY); run thread(otherY, Y, otherX);
    _nr_pr == 1
}

init {
    if
    :: /* X is a payload or an entry, and Y its stamp. A seat's fields and a grant's are published in the same way. */
       race(PUT, STAMP, LOAD, READ);
       REQUIRE(bodyBeforeStamp, seen[X] || !seen[Y])
    :: /* X is a block's extent, and Y its state. */
       race(PUT, BEGIN, LOAD, LOAD);
       REQUIRE(extentBeforeState, seen[X] || !seen[Y])
    :: /* X is a cell, and Y the retiring state. Two closers, one of whom must see both clears, race likewise. */
       race(SWAP, LOAD, SWAP, LOAD);
       REQUIRE(markOrRetiringSeen, seen[X] || seen[Y])
    :: /* X is a stamp, or the count taken, and Y a sleeper's bit. */
       race(STAMP, LOAD, SWAP, LOAD);
       REQUIRE(noLostWakeUp, seen[X] || seen[Y])
    :: /* X is the next life's payload, and Y the clearing of a reader's cell. */
       race(READ, CLEAR, LOAD, PUT);
       REQUIRE(readBeforeReuse, !seen[X] || !seen[Y])
    :: /* X is the next lap's entry, and Y the count taken. */
       race(READ, ADVANCE, LOAD, PUT);
       REQUIRE(entryReadBeforeReuse, !seen[X] || !seen[Y])
    :: /* X is the end of a slab's life, and Y the description of its next. */
       race(SWAP, FENCED_PUT, FENCED_READ, LOAD);
       REQUIRE(describesItsOwnLife, seen[X] || !seen[Y])
    fi
}
