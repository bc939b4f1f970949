/** The processes that are measured. They use only the public API, with its default safety. */
@NullMarked
package dev.memport.bench.worker;

import org.jspecify.annotations.NullMarked;
