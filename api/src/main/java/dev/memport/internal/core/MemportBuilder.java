package dev.memport.internal.core;

import dev.memport.Memport;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.Platform;
import dev.memport.internal.os.Users;
import dev.memport.spi.Provider;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The one implementation of {@link Memport.Builder}. */
public final class MemportBuilder implements Memport.Builder {
    final List<Provider> providers = new ArrayList<>();
    long transferMillis = 60_000;
    long closeNanos = 5_000_000_000L;
    long grantNanos = 5_000_000_000L;
    boolean traceLeaks = Boolean.getBoolean("memport.traceLeaks");

    private @Nullable String namespace;
    private @Nullable String device;

    @Override
    public Memport.Builder namespace(String namespace) {
        Names.encode(namespace, "namespace");
        this.namespace = namespace;
        return this;
    }

    @Override
    public Memport.Builder device(String name) {
        device = Objects.requireNonNull(name, "name");
        return this;
    }

    @Override
    public Memport.Builder transferTimeout(Duration timeout) {
        transferMillis = Math.ceilDiv(Clock.nanos(timeout, "transfer timeout"), 1_000_000);
        return this;
    }

    @Override
    public Memport.Builder closeTimeout(Duration timeout) {
        closeNanos = Clock.nanos(timeout, "close timeout");
        return this;
    }

    @Override
    public Memport.Builder grantTimeout(Duration timeout) {
        grantNanos = Clock.nanos(timeout, "grant timeout");
        return this;
    }

    @Override
    public Memport.Builder provider(Provider provider) {
        providers.add(Objects.requireNonNull(provider, "provider"));
        return this;
    }

    @Override
    public Memport.Builder traceLeaks(boolean trace) {
        traceLeaks = trace;
        return this;
    }

    @Override
    public Memport open() {
        MemportImpl memport = new MemportImpl(this);
        memport.start();
        return memport;
    }

    /** Returns the namespace that an instance would get. */
    public String namespace() {
        Platform.require();
        String chosen = setting(namespace, "memport.namespace", "MEMPORT_NAMESPACE");
        if (chosen == null) {
            return "user-" + Users.uid();
        }
        Names.encode(chosen, "namespace");
        return chosen;
    }

    String device() {
        return Objects.requireNonNullElse(setting(device, "memport.device", "MEMPORT_DEVICE"), "auto");
    }

    private static @Nullable String setting(@Nullable String given, String property, String variable) {
        for (String value : new @Nullable String[] {given, System.getProperty(property), System.getenv(variable)}) {
            if (value != null && !value.isEmpty()) {
                return value;
            }
        }
        return null;
    }
}
