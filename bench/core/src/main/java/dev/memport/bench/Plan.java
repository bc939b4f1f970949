package dev.memport.bench;

import dev.memport.Device;
import java.util.ArrayList;
import java.util.List;

/** What is measured. Rows that are compared stand together, and so run within moments of each other. */
final class Plan {
    static final String FEW_LIVE = "memport-1000-live";
    static final String MANY_LIVE = "memport-100000-live";
    static final String MANY_IMPORTERS = "memport-64-importers";

    static final long MIB = 1 << 20;
    static final long GIB = 1 << 30;
    /** Small, so that the exporter can make enough of them to warm the importer up. */
    static final long FRESH_SIZE = 4096;

    static final List<Long> FULL_SIZES = List.of(64L << 10, MIB, 64 * MIB);
    static final List<Measure> SCALED = List.of(
            new Measure("handoff", "memport", 64),
            new Measure("allocate", "memport", 64),
            new Measure("export", "memport", MIB),
            new Measure("import-cached", "memport", MIB));

    private Plan() {}

    static List<Measure> rows(List<Device> otherDevices) {
        List<Measure> rows = new ArrayList<>();
        add(rows, "handoff", 64, "spin", "aeron", "iceoryx2", "memport", MANY_IMPORTERS, FEW_LIVE, MANY_LIVE);
        add(rows, "handoff", GIB, "memport");
        add(rows, "handoff", MIB, "memport", "iceoryx2");
        add(rows, "handoff-blocking", 64, "futex", "memport", "socket");
        for (long bytes : FULL_SIZES) {
            add(rows, "handoff-full", bytes, "iceoryx2", "memport", "aeron", "socket");
        }
        add(rows, "import-cached", MIB, "filechannel", "umf", "memport", MANY_IMPORTERS, FEW_LIVE, MANY_LIVE);
        add(rows, "import-first", FRESH_SIZE, "filechannel", "memport");
        add(rows, "export", MIB, "memport", MANY_IMPORTERS, FEW_LIVE, MANY_LIVE);
        add(rows, "allocate", 64, MANY_LIVE, FEW_LIVE, MANY_IMPORTERS, "memport");
        add(rows, "allocate-2-threads", 64, "memport");
        add(rows, "start", 0, "empty-jvm", "memport");
        for (Device device : otherDevices) {
            for (Measure like : SCALED) {
                add(rows, like.benchCase(), like.bytes(), "memport " + label(device));
            }
            add(rows, "import-first", FRESH_SIZE, "memport " + label(device));
        }
        return rows;
    }

    /** Returns a device's name, marked if its figures say nothing about hardware. */
    static String label(Device device) {
        return device.name() + (device.description().contains("stand-in") ? " (stand-in)" : "");
    }

    static String deviceOf(String subject) {
        return subject.split(" ", -1)[1];
    }

    private static void add(List<Measure> rows, String benchCase, long bytes, String... subjects) {
        for (String subject : subjects) {
            rows.add(new Measure(benchCase, subject, bytes));
        }
    }
}
