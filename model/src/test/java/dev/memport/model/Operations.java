package dev.memport.model;

import java.lang.classfile.ClassModel;
import java.lang.classfile.CodeElement;
import java.lang.classfile.MethodModel;
import java.lang.classfile.instruction.InvokeDynamicInstruction;
import java.lang.classfile.instruction.InvokeInstruction;
import java.lang.constant.DirectMethodHandleDesc;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Reads from the class files what each method does to shared state. A call to a modelled method counts as one
 * operation, and other calls within a package are followed, so that moving code into a helper changes nothing.
 */
final class Operations {
    private static final Pattern PRIMITIVE = Pattern.compile(String.join(
            "|",
            "Words\\.(load|store|swap|publish|put|increment|raise)",
            "VarHandle\\.\\w+Fence",
            "Futex\\.(wake|sleep)",
            "Clock\\.millis",
            "ShmFile\\.(tryLock|tryLockShared|unlock|isLockedByOthers|unlink|renameTo)",
            "ShmFolder\\.(read|write|rename|unlink|removeIfEmpty)",
            "FileStatus\\.(of|links)",
            "End\\.(isReady|arePeersGone|leave)",
            "Driver\\.open",
            "Memory\\.close",
            "Mapping\\.tryClose",
            "ImportCache\\.use",
            "Probe\\.stillHolds"));
    private static final Pattern WRITE = Pattern.compile("Words\\.(store|swap|publish|increment|raise)");
    private static final Set<String> REPEATS_FREELY = Set.of("load", "put");

    /** A method; its owner has slashes. */
    private record Method(String owner, String name, String descriptor) {
        String shortName() {
            return owner.substring(Math.max(owner.lastIndexOf('/'), owner.lastIndexOf('$')) + 1) + "." + name;
        }

        String packageName() {
            return owner.substring(0, owner.lastIndexOf('/') + 1);
        }
    }

    private final Map<Method, List<Method>> calls = new LinkedHashMap<>();
    private final Map<String, String> superclasses = new HashMap<>();
    private final Set<Method> covered = new HashSet<>();
    private final Set<String> modelled;

    Operations(ApiClasses classes, Set<String> modelled) {
        this.modelled = modelled;
        classes.all().forEach(this::read);
    }

    /** Returns the operations of {@code Class.method}, with a bar between its overloads. */
    String of(String shortName) {
        List<Method> overloads = calls.keySet().stream()
                .filter(method -> method.shortName().equals(shortName))
                .toList();
        if (overloads.isEmpty()) {
            return "(no such method)";
        }
        return overloads.stream()
                .map(method -> String.join(" ", follow(method, new ArrayList<>(), new HashSet<>())))
                .collect(Collectors.joining(" | "));
    }

    /** Returns the methods that write a shared word, yet that no modelled method's list covers. */
    Set<String> writersNotCovered() {
        modelled.forEach(this::of);
        return calls.keySet().stream()
                .filter(method -> !covered.contains(method))
                .filter(method -> calls.get(method).stream()
                        .anyMatch(callee -> WRITE.matcher(callee.shortName()).matches()))
                .map(Method::shortName)
                .collect(Collectors.toCollection(TreeSet::new));
    }

    private List<String> follow(Method method, List<String> operations, Set<Method> onStack) {
        covered.add(method);
        onStack.add(method);
        for (Method called : calls.get(method)) {
            Method callee = resolve(called);
            boolean isAccessMode = method.owner.endsWith("/Words") && callee.owner.endsWith("/VarHandle");
            if (isAccessMode
                    || modelled.contains(callee.shortName())
                    || PRIMITIVE.matcher(callee.shortName()).matches()) {
                if (operations.isEmpty()
                        || !operations.getLast().equals(callee.name)
                        || !REPEATS_FREELY.contains(callee.name)) {
                    operations.add(callee.name);
                }
            } else if (calls.containsKey(callee)
                    && callee.packageName().equals(method.packageName())
                    && !onStack.contains(callee)) {
                follow(callee, operations, onStack);
            }
        }
        onStack.remove(method);
        return operations;
    }

    private Method resolve(Method called) {
        String parent = superclasses.get(called.owner);
        return calls.containsKey(called) || parent == null
                ? called
                : resolve(new Method(parent, called.name, called.descriptor));
    }

    private void read(ClassModel type) {
        type.superclass().ifPresent(it -> superclasses.put(type.thisClass().asInternalName(), it.asInternalName()));
        for (MethodModel method : type.methods()) {
            calls.put(
                    new Method(
                            type.thisClass().asInternalName(),
                            method.methodName().stringValue(),
                            method.methodType().stringValue()),
                    method.code().stream()
                            .flatMap(code -> code.elementStream().flatMap(Operations::callees))
                            .toList());
        }
    }

    // A lambda counts where it is made.
    private static Stream<Method> callees(CodeElement element) {
        return switch (element) {
            case InvokeInstruction call ->
                Stream.of(new Method(
                        call.owner().asInternalName(),
                        call.name().stringValue(),
                        call.type().stringValue()));
            case InvokeDynamicInstruction call ->
                call.bootstrapArgs().stream()
                        .filter(DirectMethodHandleDesc.class::isInstance)
                        .map(argument -> method((DirectMethodHandleDesc) argument));
            default -> Stream.empty();
        };
    }

    private static Method method(DirectMethodHandleDesc handle) {
        String owner = handle.owner().descriptorString();
        return new Method(owner.substring(1, owner.length() - 1), handle.methodName(), handle.lookupDescriptor());
    }
}
