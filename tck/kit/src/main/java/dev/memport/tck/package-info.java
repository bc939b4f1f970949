/** Holds a provider to memport's contract: as a test with {@link dev.memport.tck.ProviderKit}, or as a command. */
@NullMarked
package dev.memport.tck;

import org.jspecify.annotations.NullMarked;
