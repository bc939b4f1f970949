package dev.memport.python;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import java.util.List;

/** A Python process that runs one line at a time, with {@code memport} and {@code np} imported. */
final class Python implements AutoCloseable {
    static final Path PACKAGE = Needs.checkout().resolve("python");

    final Child process;

    Python(ProcessBuilder interpreter) {
        interpreter.command().add(PACKAGE.resolve("tests/peer.py").toString());
        process = Child.start(interpreter);
    }

    /** Describes an interpreter that imports memport from this checkout. */
    static ProcessBuilder command(Path interpreter, String... arguments) {
        ProcessBuilder builder = new ProcessBuilder(interpreter.toString());
        builder.command().addAll(List.of(arguments));
        builder.environment().put("PYTHONPATH", PACKAGE.resolve("src").toString());
        return builder;
    }

    /** Runs a statement, or returns the value of an expression. */
    String run(String line) {
        String answer = process.ask(line);
        assertThat(answer).as(() -> line + "\n" + process.errors()).startsWith("= ");
        return answer.substring(2);
    }

    Handle handle(String expression) {
        return Handle.parse(run(expression));
    }

    void importAs(String variable, Handle handle) {
        run(variable + " = memport.import_region('" + handle + "')");
    }

    /** Returns the type and message of what a line raises. */
    String failure(String line) {
        String answer = process.ask(line);
        assertThat(answer).as(line).startsWith("! ");
        return answer.substring(2);
    }

    void exitCleanly() {
        process.closeInput();
        assertThat(process.awaitExit()).as(process::errors).isZero();
    }

    @Override
    public void close() {
        process.close();
    }
}
