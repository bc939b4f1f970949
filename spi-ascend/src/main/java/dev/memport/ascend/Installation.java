package dev.memport.ascend;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memport.UnavailableException;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Finds the ACL runtime by looking at files, with no native code. */
final class Installation {
    /** Older releases have only the second, which newer ones are due to drop. */
    private static final List<String> NAMES = List.of("libacl_rt.so", "libascendcl.so");

    private Installation() {}

    /** Returns a path or a name that {@code dlopen} takes. */
    static String find() {
        return find(System.getenv(), "/etc/ld.so.cache", "/usr/local/Ascend");
    }

    static String find(Map<String, String> environment, String linkerCache, String systemRoot) {
        List<File> folders = folders(environment, systemRoot);
        for (File folder : folders) {
            for (String name : NAMES) {
                File library = new File(folder, name);
                if (library.isFile()) {
                    return library.getAbsolutePath();
                }
            }
        }
        String cached = read(linkerCache);
        for (String name : NAMES) {
            if (cached.contains("/" + name + "\0")) {
                return name;
            }
        }
        throw new UnavailableException("Huawei's CANN is not installed: there is no " + String.join(" or ", NAMES)
                + " in " + folders + " or the linker's cache. Install CANN 8.3 or newer and source its set_env.sh");
    }

    private static List<File> folders(Map<String, String> environment, String systemRoot) {
        List<File> folders = new ArrayList<>();
        for (String folder : environment.getOrDefault("LD_LIBRARY_PATH", "").split(":", -1)) {
            add(folders, folder, "");
        }
        add(folders, environment.getOrDefault("ASCEND_HOME_PATH", ""), "lib64");
        add(folders, environment.getOrDefault("ASCEND_TOOLKIT_HOME", ""), "lib64");
        add(folders, systemRoot, "cann/lib64");
        add(folders, systemRoot, "ascend-toolkit/latest/lib64");
        add(folders, environment.getOrDefault("HOME", ""), "Ascend/cann/lib64");
        return folders;
    }

    private static void add(List<File> folders, String root, String below) {
        if (!root.isEmpty()) {
            folders.add(new File(root, below));
        }
    }

    private static String read(String file) {
        try (InputStream bytes = new FileInputStream(file)) {
            return new String(bytes.readAllBytes(), ISO_8859_1);
        } catch (IOException noCache) {
            return "";
        }
    }
}
