package dev.memport.triton;

import java.util.List;

/**
 * What a server says of itself.
 *
 * @param name the product's name
 * @param version its version
 * @param extensions the protocol's extensions that it offers, such as {@code system_shared_memory}
 */
public record ServerMetadata(String name, String version, List<String> extensions) {
    /** Copies the list. */
    public ServerMetadata {
        extensions = List.copyOf(extensions);
    }
}
