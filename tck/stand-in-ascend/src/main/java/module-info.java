import org.jspecify.annotations.NullMarked;

/** Finds and controls the stand-in for Huawei's ACL runtime. */
@NullMarked
module dev.memport.tck.ascend {
    requires static transitive org.jspecify;
    requires dev.memport.tck.support;

    exports dev.memport.tck.ascend;
}
