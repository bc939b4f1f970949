/**
 * The user API. Start at {@link dev.memport.Memport}.
 *
 * <p>These rules hold for every method, unless it or its type says otherwise.
 *
 * <table>
 *   <caption>Common rules</caption>
 *   <tr><th>Topic</th><th>Rule</th></tr>
 *   <tr><td>Lifetime</td><td>The caller closes each {@link java.lang.AutoCloseable} that it gets, and closing a {@link
 *       dev.memport.Memport} closes all that came from it. A second {@code close} does nothing. Any other use after
 *       close throws {@link java.lang.IllegalStateException}.</td></tr>
 *   <tr><td>Threads</td><td>Any thread may call, several at once, virtual threads included. A builder is for one thread
 *       at a time.</td></tr>
 *   <tr><td>Interrupts</td><td>A method that declares {@link java.lang.InterruptedException} throws it only when it has
 *       to wait, and has then sent, taken or allocated nothing.</td></tr>
 *   <tr><td>Arguments</td><td>None may be null, and no duration or size negative. A bad one throws {@link
 *       java.lang.IllegalArgumentException}, or {@link java.lang.IndexOutOfBoundsException} if it is a range, or {@link
 *       java.lang.NullPointerException}.</td></tr>
 *   <tr><td>Failures</td><td>A failure of the system or a driver throws {@link dev.memport.MemportException}. Any call
 *       that takes or hands on a reference may need room in /dev/shm, and so throw {@link
 *       dev.memport.OutOfSharedMemoryException}. A call that throws has changed nothing, though a copy may have moved
 *       some of its bytes.</td></tr>
 * </table>
 */
@NullMarked
package dev.memport;

import org.jspecify.annotations.NullMarked;
