package dev.memport.numba.internal.context;

import dev.memport.UnavailableException;
import dev.memport.numba.DefaultMemoryManager;
import dev.memport.numba.MemoryManager;
import dev.memport.numba.MemoryManagerPlugin;
import dev.memport.numba.NumbaContext;
import dev.memport.numba.PooledMemoryManager;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.ServiceConfigurationError;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;

/** Which manager new contexts get. */
public final class Choice {
    public static final String PROPERTY = "memport.numba.manager";
    public static final String VARIABLE = "MEMPORT_NUMBA_MANAGER";

    private static final int INTERFACE_VERSION = 1;
    // A loader that fails without moving on would otherwise be asked for ever.
    private static final int MOST_LOAD_FAILURES = 20;

    private static volatile @Nullable MemoryManagerPlugin set;

    private record BuiltIn(String name, boolean pooled) implements MemoryManagerPlugin {
        static final BuiltIn DEFAULT = new BuiltIn("default", false);
        static final BuiltIn POOLED = new BuiltIn("pooled", true);

        @Override
        public int interfaceVersion() {
            return INTERFACE_VERSION;
        }

        @Override
        public MemoryManager create(NumbaContext context) {
            return pooled ? new PooledMemoryManager(context) : new DefaultMemoryManager(context);
        }
    }

    private Choice() {}

    public static void set(MemoryManagerPlugin plugin) {
        set = checked(plugin);
    }

    /** Leaves the choice to the property and the variable again. */
    public static void unset() {
        set = null;
    }

    public static MemoryManagerPlugin named(String name) {
        return named(name, "setMemoryManager");
    }

    static Optional<MemoryManagerPlugin> chosen() {
        MemoryManagerPlugin bySetter = set;
        if (bySetter != null) {
            return Optional.of(bySetter);
        }
        String property = System.getProperty(PROPERTY, "");
        if (!property.isBlank()) {
            return Optional.of(named(property, "The property " + PROPERTY));
        }
        String variable = System.getenv(VARIABLE);
        return variable == null || variable.isBlank() ? Optional.empty() : Optional.of(named(variable, VARIABLE));
    }

    static MemoryManagerPlugin orDefault() {
        return chosen().orElse(BuiltIn.DEFAULT);
    }

    private static MemoryManagerPlugin named(String name, String chooser) {
        List<String> names = new ArrayList<>();
        List<String> failures = new ArrayList<>();
        Iterator<BuiltIn> builtIn = List.of(BuiltIn.DEFAULT, BuiltIn.POOLED).iterator();
        Iterator<MemoryManagerPlugin> installed =
                ServiceLoader.load(MemoryManagerPlugin.class).iterator();
        while (failures.size() < MOST_LOAD_FAILURES) {
            try {
                if (!builtIn.hasNext() && !installed.hasNext()) {
                    break;
                }
                MemoryManagerPlugin plugin = builtIn.hasNext() ? builtIn.next() : installed.next();
                if (name.strip().equalsIgnoreCase(plugin.name())) {
                    return checked(plugin);
                }
                names.add(plugin.name());
            } catch (ServiceConfigurationError | LinkageError e) {
                failures.add(e + (e.getCause() == null ? "" : " (" + e.getCause() + ")"));
            }
        }
        throw new UnavailableException(chooser + " names the memory manager '" + name + "', and there is none. Choose"
                + " one of " + names + ", or put its plugin's jar on the class path or module path."
                + (failures.isEmpty() ? "" : " These failed to load: " + failures));
    }

    private static MemoryManagerPlugin checked(MemoryManagerPlugin plugin) {
        if (plugin.interfaceVersion() != INTERFACE_VERSION) {
            throw new UnavailableException("The memory manager '" + plugin.name() + "' has interface version "
                    + plugin.interfaceVersion() + "; use a release of it for version " + INTERFACE_VERSION);
        }
        return plugin;
    }
}
