/** A Java service that feeds frames to a Python worker. */
@NullMarked
package dev.memport.examples.frames;

import org.jspecify.annotations.NullMarked;
