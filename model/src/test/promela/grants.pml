/*
 * Two importers take one seat in turn and ask for grants, each for two slabs. A request may time out, so the owner may
 * still be working on one when the next is written.
 *
 * Safety: an importer goes on only once the owner has trusted that peer with that slab. Progress: the owner, whose sleep
 * has no time limit, answers each request whose importer waits for it.
 *
 * @check
 * @guard SAME_REQUEST_NUMBER: trustedWhenAnswered
 * @guard REQUEST_BEFORE_FIELDS: trustedWhenAnswered
 * @guard RINGS_READ_AFTER_SCAN: invalid end state
 */
#include "step.h"

#define NOBODY 9
#define PAIR(peer, slab) BIT(2 * peer + slab)

byte occupant = NOBODY, request, slabWord, peerWord, answer, doorbell, trusted;
hidden byte trustedWhenAnswered;

inline die() { occupant = NOBODY; slab = 0 }

#ifdef SAME_REQUEST_NUMBER
#define NUMBER 1
#else
#define NUMBER (1 + 2 * me + slab)
#endif

/* @code Grants.request: put store signal load isOwnerAlive load sleep load */
active [2] proctype importer() {
    byte slab;
    d_step { occupant == NOBODY; occupant = me; request = 0 };
    for (slab : 0 .. 1) {
#ifdef REQUEST_BEFORE_FIELDS
        STEP(request = NUMBER); STEP(slabWord = slab); STEP(peerWord = me);
#else
        STEP(slabWord = slab); STEP(peerWord = me); STEP(request = NUMBER);
#endif
        STEP(doorbell++);
        if
        :: skip; d_step { answer == NUMBER; REQUIRE(trustedWhenAnswered, trusted & PAIR(me, slab)) }
        :: skip /* It times out. */
        fi
    };
    atomic { die() };
gone:
    skip
}

/*
 * @code GrantThread.<init>: answerAll
 * @code Grants.answerAll: load store wake
 */
active proctype owner() {
    byte rings, seenOccupant, seenRequest, slab, peer;
    do
    ::
#ifndef RINGS_READ_AFTER_SCAN
       rings = doorbell;
#endif
       seenOccupant = occupant; seenRequest = request; slab = slabWord; peer = peerWord;
       WHEN(seenOccupant != NOBODY && seenRequest != 0 && answer != seenRequest,
         WHEN(occupant == seenOccupant, trusted = trusted | PAIR(peer, slab); answer = seenRequest));
       d_step { seenOccupant = 0; seenRequest = 0; slab = 0; peer = 0 };
#ifdef RINGS_READ_AFTER_SCAN
       rings = doorbell;
#endif
end:   doorbell != rings
    od
}
