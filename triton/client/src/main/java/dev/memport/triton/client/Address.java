package dev.memport.triton.client;

import dev.memport.triton.internal.wire.Transport;
import java.net.URI;
import java.net.URISyntaxException;
import java.security.NoSuchAlgorithmException;
import java.util.Locale;
import java.util.Map;
import java.util.ServiceLoader;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** A server's URL, with its port filled in and no closing slash. */
record Address(URI uri) {
    private static final Map<String, Integer> DEFAULT_PORTS =
            Map.of("http", 80, "https", 443, "grpc", 80, "grpcs", 443);

    static Address parse(String url) {
        try {
            URI given = new URI(url.strip());
            String scheme = String.valueOf(given.getScheme()).toLowerCase(Locale.ROOT);
            Integer defaultPort = DEFAULT_PORTS.get(scheme);
            if (given.getHost() == null && String.valueOf(given.getAuthority()).contains("_")) {
                throw new URISyntaxException(url, "Java takes no '_' in a host's name; use an alias or an IP address");
            }
            if (defaultPort == null || given.getHost() == null || given.getPort() == 0 || given.getPort() > 65_535) {
                throw new URISyntaxException(url, "it lacks a known scheme, a host or a valid port");
            }
            String prefix = given.getRawPath().replaceAll("/+$", "");
            if (given.getUserInfo() != null || given.getQuery() != null || given.getFragment() != null) {
                throw new URISyntaxException(url, "it has a user, a query or a fragment; pass credentials as headers");
            }
            if (scheme.startsWith("grpc") && !prefix.isEmpty()) {
                throw new URISyntaxException(url, "gRPC takes no path");
            }
            int port = given.getPort() < 0 ? defaultPort : given.getPort();
            return new Address(new URI(scheme + "://" + given.getHost() + ":" + port + prefix));
        } catch (URISyntaxException e) {
            throw new IllegalArgumentException("'" + url.replaceAll("//[^/]*@", "//...@")
                    + "' is not a Triton address: " + e.getReason()
                    + ". Write http://HOST:8000 or grpc://HOST:8001, or https or grpcs for TLS");
        }
    }

    Transport open(@Nullable SSLContext given) {
        boolean secure = uri.getScheme().endsWith("s");
        if (given != null && !secure) {
            throw new IllegalArgumentException(uri + " is not encrypted; write " + uri.getScheme() + "s to use TLS");
        }
        SSLContext tls = secure && given == null ? defaultTls() : given;
        if (uri.getScheme().startsWith("http")) {
            return new HttpTransport(uri, tls);
        }
        return ServiceLoader.load(Transport.GrpcFactory.class, Address.class.getClassLoader())
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException(
                        uri + " needs gRPC; add dev.memport:memport-triton-grpc to the dependencies, or use HTTP"))
                .open(uri, tls);
    }

    private static SSLContext defaultTls() {
        try {
            return SSLContext.getDefault();
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("This JVM has no default TLS settings; give some with tls()", e);
        }
    }
}
