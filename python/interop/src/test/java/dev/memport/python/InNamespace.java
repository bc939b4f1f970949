package dev.memport.python;

import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Sweep;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;

/** Gives each test a namespace, which must be empty once its processes have gone. */
abstract class InNamespace {
    static final Duration SOON = Await.PATIENCE;

    final String namespace = UUID.randomUUID().toString();
    Memport memport = Memport.builder().namespace(namespace).open();

    private final List<Child> started = new ArrayList<>();

    /** Returns what the test's other processes have in their environments. */
    Map<String, String> environment() {
        return Map.of();
    }

    Python python() {
        return python(Needs.python("python"));
    }

    Python python(Path interpreter) {
        Python python = new Python(inNamespace(Python.command(interpreter)));
        started.add(python.process);
        return python;
    }

    Child java(String device) {
        Child java = Child.start(inNamespace(Child.java(JavaPeer.class, device)));
        started.add(java);
        return java;
    }

    /** Waits, without collecting in this process, until no host memory is left. */
    void awaitNoHostMemory() {
        Await.until("the memory has come back", () -> files().stream().noneMatch(file -> file.contains("-data-")));
    }

    static int[] intsOf(Region region) {
        int[] values = new int[Math.toIntExact(region.size() / Integer.BYTES)];
        region.copyTo(values);
        return values;
    }

    @AfterEach
    void nothingIsLeft() {
        started.forEach(Child::close);
        memport.close();
        Await.until("the namespace is empty", () -> {
            Sweep.run(Names.keyOf(namespace));
            return files().isEmpty();
        });
    }

    private List<String> files() {
        return Sweep.files(Names.keyOf(namespace));
    }

    ProcessBuilder inNamespace(ProcessBuilder builder) {
        builder.environment().putAll(environment());
        builder.environment().put("MEMPORT_NAMESPACE", namespace);
        return builder;
    }
}
