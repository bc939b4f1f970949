package dev.memport.release;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleDescriptor.Requires;
import java.lang.reflect.AnnotatedType;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Describes all that a user's code can rely on in a module. Each line stands alone, so a lost line is a break. */
final class PublicApi {
    private static final int PROMISED =
            Modifier.PUBLIC | Modifier.PROTECTED | Modifier.STATIC | Modifier.FINAL | Modifier.ABSTRACT;

    private PublicApi() {}

    static List<String> of(Published module) throws IOException, ReflectiveOperationException {
        ModuleDescriptor descriptor = module.descriptor();
        List<String> lines = new ArrayList<>(List.of("module " + descriptor.name()));
        descriptor.requires().stream()
                .filter(other -> other.modifiers().contains(Requires.Modifier.TRANSITIVE))
                .map(other -> "requires transitive " + other.name())
                .sorted()
                .forEach(lines::add);
        for (String name : module.publicPackages()) {
            for (Class<?> type : typesIn(module, name)) {
                lines.add("");
                describe(type).forEach(line -> lines.add(type.getName() + ": " + shorten(line)));
            }
        }
        return lines;
    }

    private static List<Class<?>> typesIn(Published module, String name) throws IOException, ClassNotFoundException {
        List<Class<?>> types = new ArrayList<>();
        try (Stream<Path> files = Files.list(module.classes().resolve(name.replace('.', '/')))) {
            List<String> names = files.map(file -> file.getFileName().toString())
                    .filter(file -> file.endsWith(".class"))
                    .map(file -> name + "." + file.replaceFirst("\\.class$", ""))
                    .sorted()
                    .toList();
            for (String typeName : names) {
                types.add(Class.forName(typeName, false, PublicApi.class.getClassLoader()));
            }
        }
        types.removeIf(type -> !isVisible(type));
        return types;
    }

    private static List<String> describe(Class<?> type) throws IllegalAccessException {
        List<String> lines = new ArrayList<>(List.of(declaration(type)));
        Stream.concat(Stream.ofNullable(type.getGenericSuperclass()), Stream.of(type.getGenericInterfaces()))
                .filter(parent -> !parent.equals(Object.class) && !isHidden(parent))
                .forEach(parent -> lines.add("is a " + parent.getTypeName()));
        for (Field field : type.getDeclaredFields()) {
            if (isVisible(field)) {
                lines.add(modifiers(field) + field.getAnnotatedType() + " " + field.getName() + value(field));
            }
        }
        Stream.concat(Stream.of(type.getDeclaredConstructors()), Stream.of(type.getDeclaredMethods()))
                .filter(PublicApi::isVisible)
                .map(PublicApi::signature)
                .sorted()
                .forEach(lines::add);
        return lines;
    }

    private static String declaration(Class<?> type) {
        String kind = type.isEnum() ? "enum" : type.isRecord() ? "record" : type.isInterface() ? "interface" : "class";
        int implied = type.isInterface() ? Modifier.ABSTRACT : 0;
        return Modifier.toString(type.getModifiers() & PROMISED & ~implied)
                + (type.isSealed() ? " sealed " : " ")
                + kind
                + variables(type.getTypeParameters());
    }

    private static String signature(Executable member) {
        String parameters = list(member.getAnnotatedParameterTypes());
        String name = member instanceof Method ? member.getName() : "new";
        return name + variables(member.getTypeParameters())
                + "(" + (member.isVarArgs() ? parameters.replaceFirst("\\[]$", "...") : parameters) + ") "
                + modifiers(member)
                + (member instanceof Method ? member.getAnnotatedReturnType() : "constructor")
                + (member.getExceptionTypes().length == 0
                        ? ""
                        : " throws " + list(member.getAnnotatedExceptionTypes()));
    }

    // Callers compile constants in, and handles carry an enum constant's position.
    private static String value(Field field) throws IllegalAccessException {
        if (field.isEnumConstant()) {
            return " at " + ((Enum<?>) field.get(null)).ordinal();
        }
        boolean isConstant = Modifier.isStatic(field.getModifiers())
                && (field.getType().isPrimitive() || field.getType() == String.class);
        return isConstant && field.trySetAccessible() ? " = " + field.get(null) : "";
    }

    private static String variables(TypeVariable<?>[] variables) {
        return variables.length == 0
                ? ""
                : Stream.of(variables)
                        .map(variable -> variable + " extends " + list(variable.getAnnotatedBounds()))
                        .collect(joining(", ", "<", ">"));
    }

    private static String list(AnnotatedType[] types) {
        return Stream.of(types).map(Object::toString).collect(joining(", "));
    }

    private static String modifiers(Member member) {
        return Modifier.toString(member.getModifiers() & PROMISED) + " ";
    }

    private static String shorten(String line) {
        return line.replace("org.jspecify.annotations.Nullable()", "Nullable")
                .replaceAll("java\\.lang\\.(?=[A-Z])", "");
    }

    private static boolean isHidden(Type parent) {
        return parent instanceof Class<?> type
                && type.getName().startsWith("dev.memport.")
                && !(isVisible(type)
                        && Published.all().stream()
                                .anyMatch(module -> module.publicPackages().contains(type.getPackageName())));
    }

    private static boolean isVisible(Class<?> type) {
        return isVisible(type.getModifiers())
                && (type.getEnclosingClass() == null || isVisible(type.getEnclosingClass()));
    }

    private static boolean isVisible(Member member) {
        return isVisible(member.getModifiers()) && !member.isSynthetic();
    }

    private static boolean isVisible(int modifiers) {
        return Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers);
    }
}
