/**
 * The user API. Start at {@link dev.memport.Memport}.
 *
 * <p>Unless a type says otherwise: any thread may call any method, virtual threads included; {@code close} is
 * idempotent; use after close throws {@link java.lang.IllegalStateException}; a bad argument throws {@link
 * java.lang.IllegalArgumentException}, or {@link java.lang.IndexOutOfBoundsException} for a range; and a failure of the
 * system or a driver throws {@link dev.memport.MemportException}. A call that throws has changed nothing.
 */
@NullMarked
package dev.memport;

import org.jspecify.annotations.NullMarked;
