/** The CUDA driver API, through FFM. Start at {@link dev.memport.cuda.internal.binding.Gpu}. Not API. */
@NullMarked
package dev.memport.cuda.internal.binding;

import org.jspecify.annotations.NullMarked;
