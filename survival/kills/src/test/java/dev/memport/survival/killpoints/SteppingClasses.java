package dev.memport.survival.killpoints;

import static java.lang.constant.ConstantDescs.CD_long;
import static java.lang.constant.ConstantDescs.CD_void;

import dev.memport.Memport;
import java.io.IOException;
import java.io.InputStream;
import java.lang.classfile.ClassFile;
import java.lang.classfile.ClassTransform;
import java.lang.classfile.CodeBuilder;
import java.lang.classfile.CodeElement;
import java.lang.classfile.CodeTransform;
import java.lang.classfile.MethodModel;
import java.lang.constant.ClassDesc;
import java.lang.constant.MethodTypeDesc;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** Copies of the two classes through which every shared write passes, each calling {@link Steps} first. */
final class SteppingClasses {
    private static final ClassDesc STEPS = ClassDesc.of(Steps.class.getName());

    private SteppingClasses() {}

    /** Writes them into a folder that goes first on a class path. */
    static void write(Path folder) throws IOException {
        rewrite(
                folder,
                "Words",
                method -> Set.of("store", "swap", "publish")
                        .contains(method.methodName().stringValue()),
                code -> code.invokestatic(STEPS, "beforeWord", MethodTypeDesc.of(CD_void)));
        rewrite(
                folder,
                "Linux",
                method -> method.methodName().equalsString("call")
                        && method.methodTypeSymbol().parameterCount() == 7,
                code -> code.lload(0)
                        .lload(4)
                        .lload(6)
                        .invokestatic(
                                STEPS, "beforeSystemCall", MethodTypeDesc.of(CD_void, CD_long, CD_long, CD_long)));
    }

    private static void rewrite(Path folder, String name, Predicate<MethodModel> chosen, Consumer<CodeBuilder> prologue)
            throws IOException {
        String resource = "dev/memport/internal/os/" + name + ".class";
        CodeTransform prepend = new CodeTransform() {
            @Override
            public void atStart(CodeBuilder code) {
                prologue.accept(code);
            }

            @Override
            public void accept(CodeBuilder code, CodeElement element) {
                code.with(element);
            }
        };
        try (InputStream original = Memport.class.getResourceAsStream("/" + resource)) {
            ClassFile classes = ClassFile.of();
            Path copy = folder.resolve(resource);
            Files.createDirectories(copy.getParent());
            Files.write(
                    copy,
                    classes.transformClass(
                            classes.parse(original.readAllBytes()),
                            ClassTransform.transformingMethodBodies(chosen, prepend)));
        }
    }
}
