package dev.memport.survival.storm;

import java.util.List;

/** One place in the storm. Each has an inbox, and sends to all the others'. */
enum Role {
    STEADY_JAVA("host", "cuda:0", "ascend:0"),
    STEADY_JAVA_TOO("host", "cuda:0", "ascend:0"),
    STEADY_PYTHON("host"),
    JAVA_HOST("host"),
    JAVA_CUDA("host", "cuda:0"),
    JAVA_ASCEND("host", "ascend:0"),
    PYTHON("host"),
    PYTHON_TOO("host");

    private final String devices;

    Role(String... devices) {
        this.devices = String.join(" ", devices);
    }

    List<String> devices() {
        return List.of(devices.split(" ", -1));
    }

    /** A steady process is paused but never killed, so that a leak has time to show. */
    boolean isSteady() {
        return name().startsWith("STEADY");
    }

    boolean isPython() {
        return name().contains("PYTHON");
    }
}
