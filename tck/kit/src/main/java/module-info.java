import org.jspecify.annotations.NullMarked;

/** The conformance kit for providers. Start at {@link dev.memport.tck.ProviderKit}. It is open for JUnit's sake. */
@NullMarked
open module dev.memport.tck {
    requires transitive dev.memport;
    requires transitive org.junit.jupiter.api;
    requires dev.memport.tck.support;
    requires java.logging;
    requires org.assertj.core;
    requires org.junit.jupiter.params;
    requires org.junit.platform.launcher;

    exports dev.memport.tck;

    uses dev.memport.spi.Provider;
}
