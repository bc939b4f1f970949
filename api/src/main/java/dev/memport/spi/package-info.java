/**
 * For the authors of providers ({@link dev.memport.spi.Provider}) and of adapters to other systems ({@link
 * dev.memport.spi.Slab}).
 *
 * <p>A provider does only vendor work. Counting, pooling, caching, bounds checks and same-process import are done above
 * it. Any thread may call a provider, several at once, virtual threads included.
 */
@NullMarked
package dev.memport.spi;

import org.jspecify.annotations.NullMarked;
