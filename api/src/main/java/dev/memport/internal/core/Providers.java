package dev.memport.internal.core;

import dev.memport.UnavailableException;
import dev.memport.internal.imports.Devices;
import dev.memport.internal.region.DriverDevice;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.ServiceConfigurationError;
import java.util.ServiceLoader;
import java.util.TreeMap;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Finds providers, and probes each when it is first needed. Whatever one throws harms no other. */
final class Providers implements Devices {
    // A loader that fails without moving on would otherwise be asked for ever.
    private static final int MOST_LOAD_FAILURES = 100;

    private final MemportImpl memport;
    private final List<Installed> bestFirst;
    private final Map<String, String> unloadable = new TreeMap<>();
    private volatile @Nullable DriverDevice host;

    Providers(MemportImpl memport, List<Provider> given) {
        this.memport = memport;
        Map<String, Installed> byName = new LinkedHashMap<>();
        Iterator<Provider> found = ServiceLoader.load(Provider.class, loader()).iterator();
        while (unloadable.size() < MOST_LOAD_FAILURES) {
            try {
                if (!found.hasNext()) {
                    break;
                }
                Installed installed = new Installed(found.next());
                byName.putIfAbsent(installed.name, installed);
            } catch (ServiceConfigurationError | RuntimeException | LinkageError e) {
                unloadable.put("unloadable-" + (unloadable.size() + 1), describe(e));
            }
        }
        for (Provider provider : given) {
            Installed installed = new Installed(provider);
            byName.put(installed.name, installed);
        }
        bestFirst = new ArrayList<>(byName.values());
        bestFirst.sort(null);
    }

    DriverDevice byName(String given) {
        String name = given.strip().toLowerCase(Locale.ROOT);
        if (name.equals("auto")) {
            for (Installed provider : bestFirst) {
                if (!provider.devices().isEmpty()) {
                    return provider.devices().getFirst();
                }
            }
            throw new UnavailableException("No device works here" + (bestFirst.isEmpty() ? "" : ": " + unavailable())
                    + ". Put memport-spi-posix on the class path or module path.");
        }
        int colon = name.indexOf(':');
        List<DriverDevice> devices = devicesOf(colon < 0 ? name : name.substring(0, colon), given);
        for (DriverDevice device : devices) {
            if (colon < 0 || name.substring(colon + 1).equals(Integer.toString(device.ordinal()))) {
                return device;
            }
        }
        throw new UnavailableException("There is no device '" + given + "'. Choose one of " + devices + ".");
    }

    @Override
    public DriverDevice find(String provider, UUID id) {
        List<DriverDevice> devices = devicesOf(provider, provider);
        for (DriverDevice device : devices) {
            if (device.id().equals(id)) {
                return device;
            }
        }
        throw new UnavailableException("The memory is on " + provider + " device " + id + ", which is not among "
                + devices + ". Make it visible to this process, or import on one of those with Device.importRegion.");
    }

    @Override
    public DriverDevice host() {
        DriverDevice found = host;
        if (found == null) {
            found = byName(DriverDevice.HOST);
            host = found;
        }
        return found;
    }

    List<DriverDevice> all() {
        return bestFirst.stream()
                .flatMap(provider -> provider.devices().stream())
                .toList();
    }

    Map<String, String> unavailable() {
        Map<String, String> reasons = new TreeMap<>(unloadable);
        for (Installed provider : bestFirst) {
            if (provider.devices().isEmpty()) {
                reasons.put(provider.name, provider.reason());
            }
        }
        return reasons;
    }

    private List<DriverDevice> devicesOf(String providerName, String wanted) {
        for (Installed provider : bestFirst) {
            if (provider.name.equals(providerName)) {
                if (provider.devices().isEmpty()) {
                    throw new UnavailableException("Device '" + wanted + "' is unavailable: " + provider.reason());
                }
                return provider.devices();
            }
        }
        throw new UnavailableException("There is no provider for device '" + wanted + "'. Choose auto or one of "
                + bestFirst.stream().map(provider -> provider.name).toList()
                + ", or put its provider's jar on the class path or module path."
                + (unloadable.isEmpty() ? "" : " These failed to load: " + unloadable.values()));
    }

    // A container's thread may have a context loader that sees no memport, or another copy, whose providers do not fit.
    private static @Nullable ClassLoader loader() {
        ClassLoader context = Thread.currentThread().getContextClassLoader();
        try {
            if (Class.forName(Provider.class.getName(), false, context) == Provider.class) {
                return context;
            }
        } catch (ClassNotFoundException | LinkageError seesNone) {
            // Then memport's own loader is the one to ask.
        }
        return Provider.class.getClassLoader();
    }

    private static String describe(Throwable failure) {
        return failure instanceof UnavailableException
                ? String.valueOf(failure.getMessage())
                : failure + (failure.getCause() == null ? "" : " (" + failure.getCause() + ")");
    }

    private final class Installed implements Comparable<Installed> {
        final String name;
        private final int priority;
        private final Provider provider;
        private @Nullable List<DriverDevice> devices;
        private String reason = "it found no device.";

        Installed(Provider provider) {
            this.provider = provider;
            name = provider.name();
            priority = provider.priority();
            boolean valid = !name.isEmpty() && name.length() <= 32 && !name.equals("auto");
            for (int i = 0; i < name.length(); i++) {
                valid &= "abcdefghijklmnopqrstuvwxyz0123456789-".indexOf(name.charAt(i)) >= 0;
            }
            if (!valid) {
                throw new IllegalArgumentException(provider.getClass().getName() + " calls itself '" + name
                        + "'; a provider's name is 1 to 32 of a-z, 0-9 and -, and not auto");
            }
        }

        synchronized List<DriverDevice> devices() {
            if (devices == null) {
                List<DriverDevice> probed = new ArrayList<>();
                try {
                    for (Driver driver : provider.probe()) {
                        probed.add(new DeviceImpl(memport, name, probed.size(), driver));
                    }
                } catch (RuntimeException | LinkageError e) {
                    probed.clear();
                    reason = describe(e);
                }
                devices = List.copyOf(probed);
            }
            return devices;
        }

        synchronized String reason() {
            return reason;
        }

        @Override
        public int compareTo(Installed other) {
            return priority != other.priority ? Integer.compare(other.priority, priority) : name.compareTo(other.name);
        }
    }
}
