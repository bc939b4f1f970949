/** What only CUDA has: pinned host memory, and conversions for JCuda's users. */
@NullMarked
package dev.memport.cuda;

import org.jspecify.annotations.NullMarked;
