/** Measures a handoff to Python beside a socket, SharedMemory and iceoryx2. */
@NullMarked
package dev.memport.bench.python;

import org.jspecify.annotations.NullMarked;
