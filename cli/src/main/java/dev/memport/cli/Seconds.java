package dev.memport.cli;

import java.time.Duration;
import picocli.CommandLine.TypeConversionException;

/** Reads the value of an option that is a time. */
final class Seconds {
    private Seconds() {}

    static Duration parse(String text) {
        if (!text.matches("[0-9]{1,8}(\\.[0-9]*)?|\\.[0-9]+")) {
            throw new TypeConversionException(
                    "'" + text + "' is not a number of seconds from 0 to 99999999, such as 30 or 0.5");
        }
        return Duration.ofMillis(Math.round(Double.parseDouble(text) * 1000));
    }
}
