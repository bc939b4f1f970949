package dev.memport.triton.client;

import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;

/** Admits only headers that mean the same in HTTP and gRPC, and cannot change how a message is framed. */
final class Headers {
    private static final Pattern NAME = Pattern.compile("[a-z0-9_.-]+");
    private static final Pattern VALUE = Pattern.compile("[ -~]*");
    private static final Pattern RESERVED = Pattern.compile("host|connection|te|upgrade|expect|transfer-encoding"
            + "|accept-encoding|content-(length|type|encoding)|inference-header-content-length|grpc-.*|.*-bin");

    private Headers() {}

    static void put(Map<String, String> headers, String name, String value) {
        String key = name.toLowerCase(Locale.ROOT);
        if (!NAME.matcher(key).matches() || RESERVED.matcher(key).matches()) {
            throw new IllegalArgumentException("'" + name + "' cannot be a header; use letters, digits and _ . - "
                    + "and no name that HTTP or gRPC itself needs");
        }
        if (!VALUE.matcher(value).matches()) {
            throw new IllegalArgumentException("The value of header '" + name + "' is not printable ASCII; encode it");
        }
        headers.put(key, value);
    }
}
