package dev.memport.tck.rig;

/** Where a region comes from. The two are freed in different ways, so a claim about lifetimes is made of each. */
public enum Origin {
    PLAIN,
    POOLED
}
