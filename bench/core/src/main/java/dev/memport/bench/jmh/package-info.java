/** Each provider's operations under JMH. */
@NullMarked
package dev.memport.bench.jmh;

import org.jspecify.annotations.NullMarked;
