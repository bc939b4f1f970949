package dev.memport.model;

import dev.memport.Memport;
import java.io.IOException;
import java.lang.classfile.ClassFile;
import java.lang.classfile.ClassModel;
import java.lang.classfile.ClassTransform;
import java.lang.classfile.instruction.InvokeInstruction;
import java.net.URISyntaxException;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** The compiled classes of the API. */
record ApiClasses(List<ClassModel> all) {
    private static final ClassFile FILES = ClassFile.of(ClassFile.StackMapsOption.DROP_STACK_MAPS);

    static ApiClasses read() throws IOException, URISyntaxException {
        Path api = Path.of(Memport.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        List<ClassModel> all = new ArrayList<>();
        try (FileSystem jar = Files.isDirectory(api) ? null : FileSystems.newFileSystem(api);
                Stream<Path> files = Files.walk(jar == null ? api : jar.getPath("/"))) {
            for (Path file :
                    files.filter(it -> it.toString().endsWith(".class")).toList()) {
                all.add(FILES.parse(file));
            }
        }
        return new ApiClasses(all);
    }

    /** Returns a copy, good only for reading, in which one class calls methods of other names. */
    ApiClasses withCallsRenamed(String className, Map<String, String> names) {
        ClassTransform rename = ClassTransform.transformingMethodBodies((code, element) -> {
            if (element instanceof InvokeInstruction call) {
                String name = call.name().stringValue();
                code.invoke(
                        call.opcode(),
                        call.owner().asSymbol(),
                        names.getOrDefault(name, name),
                        call.typeSymbol(),
                        call.isInterface());
            } else {
                code.with(element);
            }
        });
        return new ApiClasses(all.stream()
                .map(type -> type.thisClass().asInternalName().endsWith("/" + className)
                        ? FILES.parse(FILES.transformClass(type, rename))
                        : type)
                .toList());
    }
}
