package dev.memport.tck.rig;

import java.lang.reflect.Method;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.DisplayNameGenerator;

/** Shows a method's name as the sentence that it spells. */
public final class ClaimNames extends DisplayNameGenerator.Standard {
    @Override
    public String generateDisplayNameForMethod(List<Class<?>> enclosing, Class<?> testClass, Method method) {
        return words(method.getName());
    }

    /** Splits a camel-case name into lower-case words. */
    public static String words(String name) {
        return name.replaceAll("(?<=.)(?=[A-Z])|(?<=[a-z])(?=[0-9])", " ").toLowerCase(Locale.ROOT);
    }
}
