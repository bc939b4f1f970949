package dev.memport.tck.rig;

import dev.memport.Capability;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/** Limits a claim to the devices that it is about. */
@Target(ElementType.METHOD)
@Retention(RetentionPolicy.RUNTIME)
public @interface OnlyIf {
    /** What the device must declare. */
    Capability[] has() default {};

    /** What the device must not declare. */
    Capability[] lacks() default {};
}
