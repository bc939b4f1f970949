package dev.memport.internal.os;

import dev.memport.UnavailableException;

/** Refuses other systems before any native call is linked. */
public final class Platform {
    private Platform() {}

    public static void require() {
        String os = System.getProperty("os.name");
        String arch = System.getProperty("os.arch");
        if (!"Linux".equals(os) || !("amd64".equals(arch) || "aarch64".equals(arch))) {
            throw new UnavailableException("memport runs on Linux on x86-64 or aarch64, and this is " + os + " on "
                    + arch + ". Run it in a Linux container or virtual machine.");
        }
    }
}
