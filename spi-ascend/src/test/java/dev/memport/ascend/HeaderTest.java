package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Turns the bindings into claims in C, and has the compiler prove them against Huawei's header. */
class HeaderTest {
    private static final String PREAMBLE = """
            #include <acl/acl_rt.h>
            #define CLASS(T) __builtin_classify_type(*(__typeof__(T) *)0)
            #define INTEGER(T, BYTES) (CLASS(T) == CLASS(int) && sizeof(T) == BYTES)
            #define POINTER(T) (CLASS(T) == CLASS(void *))
            #define TARGET(T) __typeof__(*(T)0)
            #define SAME(A, B) __builtin_types_compatible_p(A, B)
            #define IS_int(T) INTEGER(T, 4)
            #define IS_long(T) (INTEGER(T, 8) || POINTER(T))
            #define IS_String(T) SAME(T, const char *)
            #define IS_byteArray(T) (SAME(TARGET(T), char) || SAME(T, aclrtUuid *))
            #define IS_intArray(T) (IS_int(TARGET(T)) || SAME(T, aclrtPtrAttributes *))
            #define IS_longArray(T) IS_long(TARGET(T))
            """;

    @TempDir
    static Path folder;

    private static String prototypes;

    @BeforeAll
    static void listPrototypes() throws IOException {
        Path listing = folder.resolve("prototypes");
        compile("", "-aux-info", listing.toString());
        prototypes = Files.readString(listing);
    }

    @Test
    void everySignatureMatches() throws IOException {
        List<Method> calls = Stream.concat(Stream.of(Acl.class), Stream.of(Acl.class.getDeclaredClasses()))
                .flatMap(type -> Stream.of(type.getDeclaredMethods()))
                .filter(method -> Modifier.isNative(method.getModifiers()))
                .toList();
        assertThat(calls).extracting(Method::getName).contains("aclrtIpcMemGetExportKey", "aclrtDeviceGetUuid");
        verify(calls.stream().flatMap(call -> signature(call).stream()).toList());
    }

    @Test
    void everyConstantCodeAndLayoutMatches() throws Exception {
        List<String> claims = new ArrayList<>(List.of(
                "sizeof(aclrtUuid) == " + Acl.UUID_BYTES,
                "sizeof(aclrtPtrAttributes) == 4 * " + Acl.ATTRIBUTES_INTS,
                "offsetof(aclrtPtrAttributes, location.id) == 4 * " + Acl.ATTRIBUTES_LOCATION_ID,
                "offsetof(aclrtPtrAttributes, location.type) == 4 * " + Acl.ATTRIBUTES_LOCATION_TYPE));
        for (Field constant : Acl.class.getDeclaredFields()) {
            if (constant.getName().startsWith("ACL_")) {
                claims.add(constant.getName() + " == " + constant.get(null));
            }
        }
        for (AclError error : AclError.values()) {
            claims.add(error + " == " + error.code);
        }
        assertThat(claims).contains("ACL_MEM_MALLOC_HUGE_FIRST_P2P == 3");
        verify(claims);
    }

    @ParameterizedTest
    @ValueSource(strings = {"aclrtMallocAlign32", "aclrtGetMemInfo", "aclrtIpcMemImportByKey"})
    void aWrongBindingIsCaught(String name) {
        Method wrong = Stream.of(Wrong.class.getMethods())
                .filter(method -> method.getName().equals(name))
                .findFirst()
                .orElseThrow();
        assertThatThrownBy(() -> verify(signature(wrong))).hasMessageContaining(name);
    }

    interface Wrong {
        int aclrtMallocAlign32(long[] address, int narrowSize, int policy);

        int aclrtGetMemInfo(int attribute, int[] narrowFree, long[] total);

        int aclrtIpcMemImportByKey(long[] address, byte[] keyWithNoFlags);
    }

    private static List<String> signature(Method call) {
        Matcher prototype = Pattern.compile("extern (.+?) ?\\b" + call.getName() + " \\((.*)\\);")
                .matcher(prototypes);
        assertThat(prototype.find())
                .as("the header declares %s", call.getName())
                .isTrue();
        boolean takesNothing = List.of("void", "/* ??? */").contains(prototype.group(2));
        String[] parameters = takesNothing ? new String[0] : prototype.group(2).split(",", -1);
        assertThat(parameters).as(call.getName()).hasSize(call.getParameterCount());
        List<String> claims = new ArrayList<>(List.of(passedAs(call, call.getReturnType(), prototype.group(1))));
        for (int i = 0; i < parameters.length; i++) {
            claims.add(passedAs(call, call.getParameterTypes()[i], parameters[i]));
        }
        return claims;
    }

    private static String passedAs(Method call, Class<?> javaType, String cType) {
        return "sizeof &" + call.getName() + " && IS_"
                + javaType.getSimpleName().replace("[]", "Array") + "(" + cType + ")";
    }

    private static void verify(List<String> claims) throws IOException {
        // The oldest codes are const variables, which only the optimiser can fold.
        String checks = claims.stream()
                .map(claim -> "if (!(" + claim + ")) mismatch();\n")
                .collect(Collectors.joining());
        compile("__attribute__((error(\"mismatch\"))) void mismatch(void);\nvoid check(void) {\n" + checks + "}\n");
    }

    private static void compile(String source, String... flags) throws IOException {
        Path file = Files.writeString(folder.resolve("check.c"), PREAMBLE + source);
        List<String> gcc = new ArrayList<>(List.of("gcc", "-O1", "-S", "-o", "-", file.toString()));
        gcc.add("-isystem" + AscendStandIn.includeFolder());
        gcc.addAll(List.of(flags));
        Child.run(new ProcessBuilder(gcc));
    }
}
