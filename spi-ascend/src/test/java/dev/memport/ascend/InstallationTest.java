package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.UnavailableException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class InstallationTest {
    @TempDir
    Path root;

    @Test
    void eachPlaceOutranksThoseAfterIt() throws IOException {
        Files.writeString(root.resolve("cache"), "libascendcl.so\0/usr/lib/libascendcl.so\0");
        assertThat(find()).isEqualTo("libascendcl.so");
        for (String better : new String[] {
            "user/Ascend/cann/lib64/libacl_rt.so",
            "system/ascend-toolkit/latest/lib64/libascendcl.so",
            "system/cann/lib64/libacl_rt.so",
            "toolkit/lib64/libacl_rt.so",
            "home/lib64/libacl_rt.so",
            "with space/libascendcl.so",
            "with space/libacl_rt.so"
        }) {
            Path library = root.resolve(better);
            Files.createDirectories(library.getParent());
            Files.createFile(library);
            assertThat(find()).isEqualTo(library.toString());
        }
    }

    @Test
    void withNoLibraryItSaysWhereItLookedAndWhatToDo() {
        assertThatThrownBy(this::find)
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("libacl_rt.so", root + "/home/lib64", "set_env.sh");
    }

    private String find() {
        Map<String, String> environment = Map.of(
                "LD_LIBRARY_PATH", ":" + root + "/missing:" + root + "/with space:",
                "ASCEND_HOME_PATH", root + "/home",
                "ASCEND_TOOLKIT_HOME", root + "/toolkit",
                "HOME", root + "/user");
        return Installation.find(environment, root + "/cache", root + "/system");
    }
}
