/** Finds and controls the stand-in for Huawei's ACL runtime. */
@NullMarked
package dev.memport.tck.ascend;

import org.jspecify.annotations.NullMarked;
