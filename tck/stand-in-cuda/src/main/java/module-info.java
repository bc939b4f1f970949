import org.jspecify.annotations.NullMarked;

/** Finds and steers the stand-in for {@code libcuda.so.1}. */
@NullMarked
module dev.memport.tck.cuda {
    requires static transitive org.jspecify;

    exports dev.memport.tck.cuda;
}
