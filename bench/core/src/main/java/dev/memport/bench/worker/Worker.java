package dev.memport.bench.worker;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.management.ThreadMXBean;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * {@code Worker SUBJECT [DEVICE] lead|follow FOLDER}. Each line {@code CASE BYTES COUNT} on stdin is answered by
 * {@code P50_NS P99_NS SLEEPS HEAP_BYTES DESCRIPTORS}, the middle two for each sample. Between lines it is idle.
 */
public final class Worker {
    private Worker() {}

    public static void main(String[] arguments) throws Exception {
        boolean leads = arguments[arguments.length - 2].equals("lead");
        Path folder = Path.of(arguments[arguments.length - 1]);
        try (Workload workload = switch (arguments[0]) {
            case "memport" -> new Crowds(arguments[1], leads, folder);
            case "aeron" -> new AeronWorkload(leads, folder);
            case "filechannel" -> new FileChannelWorkload(folder);
            default -> throw new IllegalArgumentException("Unknown subject " + arguments[0]);
        }) {
            Cpus.pinThisThread(leads ? 0 : 1);
            BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
            for (String line = in.readLine(); line != null; line = in.readLine()) {
                String[] fields = line.split(" ", -1);
                System.out.println(
                        round(workload, leads, fields[0], Long.parseLong(fields[1]), Integer.parseInt(fields[2])));
            }
        }
    }

    private static String round(Workload workload, boolean leads, String benchCase, long bytes, int count)
            throws Exception {
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        double[] samples = new double[count];
        long sleeps = sleeps();
        long heap = threads.getCurrentThreadAllocatedBytes();
        if (leads) {
            workload.lead(benchCase, bytes, samples);
        } else {
            workload.follow(benchCase, bytes, count);
        }
        heap = threads.getCurrentThreadAllocatedBytes() - heap;
        sleeps = sleeps() - sleeps;
        Arrays.sort(samples);
        return samples[count / 2] + " " + samples[(int) (count * 99L / 100)] + " " + (double) sleeps / count + " "
                + (double) heap / count + " " + workload.descriptors();
    }

    /** Returns how often this thread has slept in the kernel. */
    private static long sleeps() throws IOException {
        String key = "voluntary_ctxt_switches:";
        for (String line : Files.readAllLines(Path.of("/proc/thread-self/status"))) {
            if (line.startsWith(key)) {
                return Long.parseLong(line.substring(key.length()).strip());
            }
        }
        throw new IOException("This kernel does not count context switches");
    }
}
