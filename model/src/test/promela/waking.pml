/*
 * Two threads wait on one end, two peers each make one change, and a third thread may close the end. Sleeps never time
 * out here, so a lost wake-up is a deadlock. A killed peer's change may wait for the next peer's wake-up call; in the
 * code, a sleep's time limit bounds that wait.
 *
 * @check
 * @guard NO_SECOND_LOOK: invalid end state
 * @guard LOOK_BEFORE_CHANGE: invalid end state
 * @guard SIGNAL_KEEPS_WORD: invalid end state
 * @guard WAKER_CLEARS_BIT: invalid end state
 * @guard ANY_SLEEPER_CLEARS_BIT: invalid end state
 * @guard CLOSE_DOES_NOT_WAIT: mappedWhenTouched
 */
#include "step.h"

#define ASLEEP 1

byte signal, inKernel, messages, sleepers;
bit closed, unmapped;
/* Changes whose peer has lived to finish its call, and that nobody has taken yet. */
byte announced;
hidden byte mappedWhenTouched;

inline die() { seen = 0 }

inline touch() { REQUIRE(mappedWhenTouched, !unmapped) }

/* @code Futex.signal: load swap wake */
inline signalWord() {
#if defined(WAKER_CLEARS_BIT)
    STEP(signal = (signal + 2) & ~ASLEEP);
#elif !defined(SIGNAL_KEEPS_WORD)
    STEP(signal = signal + 2);
#endif
    STEP(inKernel = 0)
}

/* @code End.wakeIfAsleep: load signal */
active [2] proctype peer() {
    bit seen;
#ifdef LOOK_BEFORE_CHANGE
    STEP(seen = signal & ASLEEP); STEP(messages = messages | BIT(me));
#else
    STEP(messages = messages | BIT(me)); STEP(seen = signal & ASLEEP);
#endif
    WHEN(seen, signalWord());
    d_step { announced = announced | (messages & BIT(me)); seen = 0 };
gone:
    skip
}

active [2] proctype waiter() {
    byte expected;
    do
    :: closed -> break
    :: d_step {
         !closed && messages;
         expected = (messages & 1 -> 1 : 2); messages = messages & ~expected; announced = announced & ~expected;
         expected = 0
       };
       break
    :: atomic { !closed && !messages };
       /* @code End.sleep: load swap load arePeersGone isReady sleep clearAsleep clearAsleep isReady */
       if
       :: closed -> break
       :: d_step { !closed; signal = signal | ASLEEP; expected = signal; sleepers++ }
       fi;
       if
#ifndef NO_SECOND_LOOK
       :: closed || messages
#endif
       :: else ->
          d_step { touch(); WHEN(signal == expected, inKernel = inKernel | BIT(me)) };
end:      !(inKernel & BIT(me))
       fi;
       /* @code End.clearAsleep: load swap */
       d_step {
           touch(); expected = 0; sleepers--;
#ifdef ANY_SLEEPER_CLEARS_BIT
           signal = signal & ~ASLEEP
#else
           WHEN(sleepers == 0, signal = signal & ~ASLEEP)
#endif
       }
    od
}

/* @code End.close: signal leave leave leave */
active proctype closer() {
    if
    :: closed = 1;
#ifndef CLOSE_DOES_NOT_WAIT
       WHEN(sleepers > 0, signal = signal + 2; inKernel = 0; sleepers == 0);
#endif
       unmapped = 1
    :: skip
    fi
}

/* A thread may stay asleep only if nothing was announced to it. */
active proctype judge() {
    timeout;
    !(inKernel && announced)
}
