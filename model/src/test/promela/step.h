/*
 * What every model shares.
 *
 * A "@code Class.method: operations" tag names a Java method that the steps below it stand for, and what that method does
 * to shared state, in the order of its bytecode. DriftTest fails when the two differ.
 * A "@check" line gives the options of a run that must pass, and a "@long" line those of one that is made on request. An
 * -O option goes to the compiler. A "@guard SWITCH [options]: text" line names a switch that takes one guard out or gets
 * one order wrong, and a part of what spin must then report. SpinIT makes all those runs.
 */

#define me _pid
#define BIT(number) (1 << (number))

/* One atomic operation on shared state, or the process's death just before it. A pause is any other's turn. */
#define STEP(...) if :: d_step { __VA_ARGS__ } :: atomic { d_step { die() }; goto gone } fi

#define WHEN(condition, ...) if :: condition -> __VA_ARGS__ :: else fi

/* Like assert, but the report has the name of the property, which is a variable that stays 0. */
#define REQUIRE(name, condition) assert(name || (condition))
