/** The regions that clients have registered with a server. Start at {@link dev.memport.triton.registry.RegionRegistry}. */
@NullMarked
package dev.memport.triton.registry;

import org.jspecify.annotations.NullMarked;
