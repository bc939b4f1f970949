import org.jspecify.annotations.NullMarked;

/** Second processes and prerequisites for tests. */
@NullMarked
module dev.memport.tck.support {
    requires static transitive org.jspecify;
    requires org.junit.jupiter.api;

    exports dev.memport.tck.support;
}
