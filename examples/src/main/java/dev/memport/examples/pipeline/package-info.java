/** Three programs that pass one CT volume along through the catalog. No two need to run at the same time. */
@NullMarked
package dev.memport.examples.pipeline;

import org.jspecify.annotations.NullMarked;
