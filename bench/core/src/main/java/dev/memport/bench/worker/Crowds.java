package dev.memport.bench.worker;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/**
 * memport among few or many other regions and importers, each crowd in a {@code Memport} of its own. They share a JVM,
 * and so compiled code, which leaves the crowd as their only difference. A case is {@code NAME/LIVE/IMPORTERS}.
 */
final class Crowds implements Workload {
    private final Map<String, MemportWorkload> crowds = new HashMap<>();
    private final String device;
    private final boolean leads;
    private final String namespace;
    private long descriptors;

    Crowds(String device, boolean leads, Path folder) {
        this.device = device;
        this.leads = leads;
        namespace = folder.getFileName().toString();
    }

    @Override
    public void lead(String benchCase, long bytes, double[] samples) throws Exception {
        String[] parts = benchCase.split("/", 2);
        crowd(parts[1]).lead(parts[0], bytes, samples);
    }

    @Override
    public void follow(String benchCase, long bytes, int count) throws InterruptedException {
        String[] parts = benchCase.split("/", 2);
        crowd(parts[1]).follow(parts[0], bytes, count);
    }

    @Override
    public long descriptors() {
        return descriptors;
    }

    @Override
    public void close() {
        crowds.values().forEach(MemportWorkload::close);
    }

    private MemportWorkload crowd(String sizes) throws InterruptedException {
        MemportWorkload crowd = crowds.get(sizes);
        if (crowd == null) {
            String[] counts = sizes.split("/", -1);
            crowd = new MemportWorkload(
                    namespace, device, leads, Integer.parseInt(counts[0]), Integer.parseInt(counts[1]));
            crowds.put(sizes, crowd);
        }
        descriptors = crowd.descriptors();
        return crowd;
    }
}
