package dev.memport.cuda.internal.binding;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Child;
import java.lang.foreign.GroupLayout;
import java.lang.foreign.MemoryLayout;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Has the C compiler compare the binding with NVIDIA's own header. */
class HeaderTest {
    @Test
    void signaturesMatchAndNoSymbolIsAnOlderVariant() {
        assertThat(complaints(Stream.of(Call.values())
                        .map(call -> signature(call.name(), call.parameterTypes()))
                        .toList()))
                .isEmpty();
    }

    @Test
    void layoutsMatch() {
        List<String> checks = Stream.concat(
                        Stream.of("CUuuid"), Stream.of(Call.values()).flatMap(call -> call.parameterTypes().stream()))
                .distinct()
                .map(type -> layout(type, Call.layoutOf(type)))
                .toList();
        assertThat(complaints(checks)).isEmpty();
    }

    @Test
    void constantsAndErrorCodesMatch() throws IllegalAccessException {
        List<String> checks = new ArrayList<>();
        for (Field constant : Constants.class.getFields()) {
            checks.add(check(constant.getName() + " == " + constant.getInt(null)));
        }
        for (Failure failure : Failure.values()) {
            checks.add(check("CUDA_ERROR_" + failure + " == " + failure.code));
        }
        assertThat(complaints(checks)).isEmpty();
    }

    @Test
    void theComparisonCatchesEachKindOfMistake() {
        assertThat(complaints(List.of(
                        signature("cuMemAlloc", List.of("CUdeviceptr*", "size_t")),
                        signature("cuMemFree_v2", List.of("unsigned")),
                        layout("CUdeviceptr", Call.layoutOf("int")),
                        check("CUDA_ERROR_UNKNOWN == 1"))))
                .contains("cuMemAlloc is an older variant", "(cuMemFree_v2)", "sizeof(CUdeviceptr)", "UNKNOWN == 1");
    }

    private static String signature(String symbol, List<String> parameters) {
        String list = parameters.isEmpty() ? "void" : String.join(", ", parameters);
        return "#ifdef %1$s\n#error %1$s is an older variant\n#endif\n".formatted(symbol)
                + check("__builtin_types_compatible_p(__typeof__(%s), CUresult(%s))".formatted(symbol, list));
    }

    private static String layout(String type, MemoryLayout layout) {
        // Type class 12 is a struct, which is passed otherwise than an integer or a pointer.
        return check(
                "sizeof(%1$s) == %2$d && _Alignof(%1$s) == %3$d && (__builtin_classify_type(*(%1$s*)0) == 12) == %4$d"
                        .formatted(
                                type,
                                layout.byteSize(),
                                layout.byteAlignment(),
                                layout instanceof GroupLayout ? 1 : 0));
    }

    private static String check(String condition) {
        return "_Static_assert(%1$s, \"%1$s\");".formatted(condition);
    }

    private static String complaints(List<String> checks) {
        assertThat(checks).isNotEmpty();
        String headers = CudaStandIn.headerFolder().toString();
        try (Child gcc = Child.start(new ProcessBuilder("gcc", "-fsyntax-only", "-isystem", headers, "-xc", "-"))) {
            gcc.tell("#include <cuda.h>\n" + String.join("\n", checks));
            gcc.closeInput();
            return gcc.awaitExit() == 0 ? "" : "gcc failed:\n" + gcc.errors();
        }
    }
}
