package dev.memport.bench.worker;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.stream.Collectors.joining;

import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import java.time.Duration;
import java.util.List;

/** Gets handles to the other process without mapping their memory there. */
public final class HandleMail {
    private final Memport memport;
    private final Handoffs link;

    public HandleMail(Memport memport, String name, boolean leads) {
        this.memport = memport;
        link = new Handoffs(memport, name, leads, Duration.ZERO);
    }

    public void post(List<Region> regions) throws InterruptedException {
        byte[] text = regions.stream()
                .map(region -> region.export().toString())
                .collect(joining("\n"))
                .getBytes(US_ASCII);
        try (Region letter = memport.device("host").allocate(text.length)) {
            letter.copyFrom(text);
            link.sender().send(letter);
        }
    }

    public List<Handle> fetch() throws InterruptedException {
        try (Region letter = link.receiver().receive()) {
            byte[] text = new byte[(int) letter.size()];
            letter.copyTo(text);
            return new String(text, US_ASCII).lines().map(Handle::parse).toList();
        }
    }

    public Handoffs link() {
        return link;
    }
}
