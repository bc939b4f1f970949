/** Measures memport beside its peers, in alternating rounds. */
@NullMarked
package dev.memport.bench;

import org.jspecify.annotations.NullMarked;
