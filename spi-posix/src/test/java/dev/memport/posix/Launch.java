package dev.memport.posix;

import dev.memport.tck.support.Needs;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** Changes to how a second process starts. */
final class Launch {
    private Launch() {}

    /** Starts it through another program, which the test needs the privilege to run. */
    static Consumer<ProcessBuilder> through(String... wrapper) {
        Needs.success(
                wrapper[0] + " is not installed or not permitted",
                Stream.concat(Stream.of(wrapper), Stream.of("true")).toArray(String[]::new));
        return java -> java.command().addAll(0, List.of(wrapper));
    }

    static void changeClassPath(ProcessBuilder java, UnaryOperator<String> change) {
        int index = java.command().indexOf("-cp") + 1;
        java.command().set(index, change.apply(java.command().get(index)));
    }
}
