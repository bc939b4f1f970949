/*
 * The references to one block, over two lives: an owner and two importers export, transfer, claim, re-export, close and
 * reclaim, while tickets expire and the dead are struck out (seats.pml shows that only they are).
 *
 * Safety: nothing is freed under a live holder or a good ticket, no import gets another life, and no ticket is claimed
 * twice. Progress: a live owner, who scans only when given a reason, gets the block back; after its death anyone does.
 *
 * @check -O1 -DFIRST=EXPORT -DSECOND=EXPORT -DLIVES=2
 * @check -O1 -DFIRST=TICKET -DSECOND=EXPORT -DLIVES=1
 * @check -O1 -DFIRST=EXPORT -DSECOND=TICKET -DLIVES=1 -DREEXPORT
 * @check -O1 -DFIRST=TICKET -DSECOND=TICKET -DLIVES=1 -DTWO_TICKETS
 * @long -O2 -DFIRST=TICKET -DSECOND=EXPORT -DLIVES=2
 * @long -O2 -DFIRST=TICKET -DSECOND=TICKET -DLIVES=1 -DREEXPORT
 * @guard NO_SECOND_SCAN: notHeldWhenFreed
 * @guard NO_REVIVAL: notHeldWhenFreed
 * @guard NO_EPOCH: notHeldWhenFreed
 * @guard CHECK_BEFORE_MARK: notHeldWhenFreed
 * @guard NO_GENERATION: sameLife
 * @guard KEEP_STRAY_CELL: invalid end state
 * @guard NO_ACTIVITY_AFTER_STRAY: invalid end state
 * @guard NO_FINGERPRINT: invalid end state
 * @guard SKIP_VOID_CELL -DFIRST=TICKET -DLIVES=1: notHeldWhenFreed
 * @guard NO_EXPIRY_ALARM -DFIRST=TICKET -DLIVES=1: invalid end state
 * @guard NO_NONCE -DFIRST=TICKET -DSECOND=TICKET -DLIVES=1 -DTWO_TICKETS: claimedOnce
 * @guard SURVIVOR_YIELDS_TO_RETIRING: reclaimedInTheEnd
 */
#include "step.h"

#define EXPORT 0
#define TICKET 1
#ifndef FIRST
#define FIRST EXPORT
#endif
#ifndef SECOND
#define SECOND EXPORT
#endif
#ifndef LIVES
#define LIVES 2
#endif

#define FREE 0
#define LIVE 1
#define RETIRING 2

/* A cell holds 0, a process (1 to 3), or one of two tickets. */
#define OWNER 1
#ifdef NO_NONCE
#define TICKET_OF(ticket) 4
#else
#define TICKET_OF(ticket) (3 + ticket)
#endif
#define IS_TICKET(value) (value > 3)

/* The state word. The epoch never wraps here, so all that matters is whether it has moved since a process looked. */
byte phase, generation, looking, epochMoved;
/* Each line of the chain has one cell. */
byte cell[5], lines = 1;
byte voided;
bit activity, seatsChanged;
byte alarm;

/* Handles, and what only the properties know. */
byte livesBegun;
byte ticketCell[3], issued, claimed, dead, holding;
hidden byte notHeldWhenFreed, sameLife, claimedOnce, reclaimedInTheEnd;

#define LOCALS byte at, mine, value, seenPhase, life; bit ok
#define IS_LIFE (generation == life && phase != FREE)
#ifdef NO_EPOCH
#define UNCHANGED (generation == life && phase == seenPhase)
#else
#define UNCHANGED (generation == life && phase == seenPhase && !(epochMoved & BIT(me)))
#endif
#define IS_GOOD(ticket) (issued & ~claimed & BIT(ticket) && !(voided & BIT(TICKET_OF(ticket))))

inline forgetState() { seenPhase = 0; looking = looking & ~BIT(me); epochMoved = epochMoved & ~BIT(me) }

inline loadState() { forgetState(); WHEN(IS_LIFE, seenPhase = phase; looking = looking | BIT(me)) }

inline die() {
    dead = dead | BIT(me); holding = holding & ~BIT(me);
    forgetState(); at = 0; mine = 0; value = 0; life = 0; ok = 0
}

/* @code Holders.noteActivity: load store */
inline noteActivity() { STEP(activity = 1) }

/*
 * @code Holders.place: read swap placeInChain
 * @code Holders.placeInChain: millis read isSeated swap load millis load swap put swap load
 */
inline place(what) {
    do
    :: STEP(
        if
        :: at == lines -> lines++
        :: at < lines && cell[at] == 0 -> cell[at] = what; ok = 1
        :: else -> at++
        fi);
       WHEN(ok, ok = 0; break)
    od
}

/* @code Holders.add: place load swap noteActivity swap */
inline add(what) {
#ifdef CHECK_BEFORE_MARK
    STEP(value = IS_LIFE);
    place(what);
    atomic { ok = value; value = 0 }
#else
    place(what);
    do
    :: STEP(loadState(); ok = (seenPhase == LIVE); WHEN(ok, forgetState()));
       if
       :: ok -> break
       :: !ok && seenPhase == FREE -> break
       :: else ->
#ifdef NO_REVIVAL
          d_step { ok = 1; forgetState() };
#else
          STEP(WHEN(UNCHANGED, phase = LIVE; ok = 1); forgetState());
#endif
          WHEN(ok, break)
       fi
    od
#endif
#ifndef KEEP_STRAY_CELL
    if
    :: !ok ->
       STEP(WHEN(cell[at] == what, cell[at] = 0); at = 0);
#ifndef NO_ACTIVITY_AFTER_STRAY
       noteActivity()
#endif
    :: else
    fi
#endif
}

/*
 * @code Holders.isHeld: read counts swap read load
 * @code Holders.counts: millis isSeated
 * @code Holders.read: load
 */
inline isHeld() {
    do
    :: STEP(if :: at == lines -> at = 255 :: else -> value = cell[at]; WHEN(value == 0, at++) fi);
       if
       :: at == 255 -> at = 0; break
       :: value != 0 ->
          STEP(
            ok = !(voided & BIT(value));
            WHEN(ok && me == OWNER && IS_TICKET(value), alarm = alarm | BIT(value));
            WHEN(ok, at = 0; value = 0));
          WHEN(ok, break);
#ifdef SKIP_VOID_CELL
          d_step { at++; value = 0 }
#else
          STEP(WHEN(cell[at] == value, cell[at] = 0); value = 0)
#endif
       :: else
       fi
    od
}

inline endLife() {
    REQUIRE(notHeldWhenFreed, holding == 0 && !IS_GOOD(1) && !IS_GOOD(2));
    phase = FREE;
#ifndef NO_GENERATION
    generation++
#endif
}

/* @code Holders.reclaim: load clearEntries isHeld swap isHeld swap */
inline reclaim() {
    do
    :: STEP(ok = 0; loadState());
       WHEN(seenPhase == FREE, ok = 1; break);
#ifdef SURVIVOR_YIELDS_TO_RETIRING
       WHEN(me == 0 && seenPhase == RETIRING, break);
#endif
       isHeld();
       WHEN(ok, d_step { ok = 0; forgetState() }; break);
       STEP(
         if
         :: UNCHANGED -> phase = RETIRING; seenPhase = RETIRING; epochMoved = looking & ~BIT(me)
         :: else -> forgetState()
         fi);
       if
       :: seenPhase == RETIRING ->
#ifndef NO_SECOND_SCAN
          isHeld();
          WHEN(ok, d_step { ok = 0; forgetState() }; break);
#endif
          STEP(WHEN(UNCHANGED, endLife(); ok = 1); forgetState());
          WHEN(ok, break)
       :: else
       fi
    od
}

/* @code Hold.share: add isOwnerAlive */
inline transfer(ticket) {
    add(TICKET_OF(ticket));
    STEP(REQUIRE(sameLife, ok); ticketCell[ticket] = at; issued = issued | BIT(ticket); at = 0; ok = 0)
}

/*
 * @code Hold.release: isOwnerAlive clear reclaim
 * @code Holders.clear: swap noteActivity
 */
inline release() {
    STEP(holding = holding & ~BIT(me); WHEN(cell[mine] == me, cell[mine] = 0); mine = 0);
    noteActivity();
    reclaim()
}

/* @code Records.isAlive: load */
inline hold() {
    REQUIRE(sameLife, IS_LIFE && livesBegun == 1);
    holding = holding | BIT(me); mine = at; at = 0; ok = 0
}

#ifdef NO_FINGERPRINT
#define SEATS_CHANGED 0
#else
#define SEATS_CHANGED seatsChanged
#endif
#ifdef NO_EXPIRY_ALARM
#define ALARM_RINGS 0
#else
#define ALARM_RINGS (alarm & voided)
#endif

#define IN_A_CELL(value) (cell[0] == value || cell[1] == value || cell[2] == value || cell[3] == value || cell[4] == value)
#define STRIKE(holder) d_step { dead & ~voided & BIT(holder); voided = voided | BIT(holder); seatsChanged = 1 }
#define EXPIRE(ticket) d_step { IN_A_CELL(ticket) && !(voided & BIT(ticket)); voided = voided | BIT(ticket) }

/* Strikes out and lets time pass. When all is quiet it collects as any survivor would. */
active proctype world() {
    LOCALS;
    do
    :: STRIKE(1) :: STRIKE(2) :: STRIKE(3) :: EXPIRE(4) :: EXPIRE(5)
    :: timeout -> break
    od;
    if
    :: dead & BIT(OWNER) ->
       atomic { life = generation; reclaim(); REQUIRE(reclaimedInTheEnd, ok && phase == FREE) }
    :: else
    fi;
gone:
    skip
}

active proctype owner() {
    LOCALS;
    do
    :: /* @code Records.beginBlock: place put publish */
       place(OWNER);
       STEP(phase = LIVE; life = generation; holding = holding | BIT(me); mine = at; at = 0; livesBegun++);
#if FIRST == TICKET
       WHEN(livesBegun == 1, transfer(1));
#endif
#ifdef TWO_TICKETS
       transfer(2);
#endif
       release();
       /* @code Exporter.putInLimbo: noteActivity */
       WHEN(!ok, noteActivity());
       /*
        * @code Ledger.needsScan: strikeOutDead takeActivity
        * @code Holders.takeActivity: swap millis
        */
       do
       :: ok -> ok = 0; break
       :: d_step {
            !ok && (activity || SEATS_CHANGED || ALARM_RINGS);
            activity = 0; seatsChanged = 0; WHEN(alarm & voided, alarm = 0)
          };
          reclaim()
       od;
       WHEN(livesBegun == LIVES, break)
    od;
gone:
    skip
}

active [2] proctype importer() {
    LOCALS;
    if
    :: (me == 2 -> FIRST : SECOND) == EXPORT ->
end1:  livesBegun > 0;
       /* @code ImportedSlab.acquire: add isWithdrawn clear */
       add(me);
       WHEN(!ok, at = 0; goto gone);
       STEP(hold())
    :: else ->
end2:  if
       :: d_step { issued & BIT(1); value = 1 }
       :: d_step { issued & BIT(2); value = 2 }
       fi;
       /*
        * @code HandleImports.importRegion: use hasExpired acquire hasExpired claim hasExpired
        * @code HandleImports.hasExpired: millis
        * @code ImportedSlab.claim: move isAlive clear
        * @code Holders.move: swap
        */
       STEP(ok = !(voided & BIT(TICKET_OF(value))));
       STEP(
         at = ticketCell[value];
         if
         :: ok && cell[at] == TICKET_OF(value) ->
            REQUIRE(claimedOnce, !(claimed & BIT(value)));
            claimed = claimed | BIT(value); cell[at] = me; hold()
         :: else -> at = 0; ok = 0
         fi;
         value = 0);
       WHEN(!(holding & BIT(me)), goto gone)
    fi;
#ifdef REEXPORT
    WHEN(me == 2, transfer(2));
#endif
    release();
    ok = 0;
gone:
    skip
}
