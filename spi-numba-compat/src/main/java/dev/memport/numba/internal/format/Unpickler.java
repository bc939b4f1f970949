package dev.memport.numba.internal.format;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.InvalidHandleException;
import dev.memport.numba.IpcArrayHandle;
import dev.memport.numba.IpcHandle;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the part of Python's pickle format that Numba's handles use. Time and memory are linear in the input.
 *
 * <p>The JVM's general reader, Razorvine's, does not fit hostile input: it allocates whatever length a pickle declares,
 * and keeps its constructors in one registry for the whole process.
 */
public final class Unpickler {
    public static final int MOST_BYTES = 16 << 10;

    private static final int MOST_DEPTH = 8;
    private static final int MOST_STACK = 256;
    private static final int MOST_MEMO = 512;
    private static final int HIGHEST_PROTOCOL = 5;

    /** A value, with null for None, and how many containers deep it goes. */
    private record Item(@Nullable Object value, int depth) {}

    private record Dict(Map<String, @Nullable Object> entries) {}

    private final Input input;
    private final List<Item> stack = new ArrayList<>();
    private final Deque<Integer> marks = new ArrayDeque<>();
    private final Map<Long, Item> memo = new HashMap<>();

    private Unpickler(byte[] pickle) {
        input = new Input(pickle);
    }

    /** Returns the pickle's one value, or throws {@link InvalidHandleException}. */
    public static <T> T load(byte[] pickle, Class<T> expected) {
        try {
            Values.require(pickle.length <= MOST_BYTES, "the limit is " + MOST_BYTES + " bytes");
            Object value = new Unpickler(pickle).run();
            if (value != null && expected.isInstance(value)) {
                return expected.cast(value);
            }
            throw new IllegalArgumentException(
                    switch (value) {
                        case IpcHandle _ -> "it is an IpcHandle, for IpcHandle.fromPickle";
                        case IpcArrayHandle _ -> "it is an IpcArrayHandle, for IpcArrayHandle.fromPickle";
                        case null, default -> "it is no handle";
                    });
        } catch (IllegalArgumentException e) {
            throw new InvalidHandleException(
                    "Cannot read a pickle of " + pickle.length + " bytes as Numba's " + expected.getSimpleName() + ": "
                            + e.getMessage() + ". Send the bytes of pickle.dumps(handle), alone and unchanged.",
                    e);
        }
    }

    private @Nullable Object run() {
        while (true) {
            Opcode opcode = Opcode.of((int) input.unsigned(1));
            if (opcode == Opcode.STOP) {
                Values.require(input.remaining() == 0, "more bytes follow its end");
                Values.require(stack.size() == 1 && marks.isEmpty(), "it does not make exactly one value");
                return pop();
            }
            step(opcode);
            Values.require(stack.size() + marks.size() <= MOST_STACK, "it stacks over " + MOST_STACK + " values");
        }
    }

    private void step(Opcode opcode) {
        switch (opcode) {
            case PROTO -> Values.require(input.unsigned(1) <= HIGHEST_PROTOCOL, "its protocol is newer than 5");
            case FRAME -> input.expect(input.unsigned(8));
            case STOP -> throw new AssertionError(opcode);
            case MARK -> marks.push(stack.size());

            case NONE -> push(null);
            case NEWTRUE -> push(true);
            case NEWFALSE -> push(false);
            case INT -> push(intOrBool(input.line()));
            case LONG -> {
                String line = input.line();
                push(decimal(line.endsWith("L") ? line.substring(0, line.length() - 1) : line));
            }
            case BININT -> push(input.integer(4, true));
            case BININT1 -> push(input.unsigned(1));
            case BININT2 -> push(input.unsigned(2));
            case LONG1 -> push(input.integer(input.unsigned(1), true));
            case UNICODE -> push(input.escapedLine());
            case SHORT_BINUNICODE -> push(new String(input.take(input.unsigned(1)), UTF_8));
            case BINUNICODE -> push(new String(input.take(input.unsigned(4)), UTF_8));
            case SHORT_BINBYTES -> push(input.take(input.unsigned(1)));
            case BINBYTES -> push(input.take(input.unsigned(4)));

            case EMPTY_TUPLE -> pushTuple(List.of());
            case TUPLE1 -> pushTuple(popItems(1));
            case TUPLE2 -> pushTuple(popItems(2));
            case TUPLE3 -> pushTuple(popItems(3));
            case TUPLE -> pushTuple(popToMark());
            case EMPTY_DICT -> pushDict(List.of());
            case DICT -> pushDict(popToMark());
            case SETITEM -> setItems(popItems(2));
            case SETITEMS -> setItems(popToMark());

            case PUT -> remember(decimal(input.line()));
            case BINPUT -> remember(input.unsigned(1));
            case LONG_BINPUT -> remember(input.unsigned(4));
            case MEMOIZE -> remember(memo.size());
            case GET -> recall(decimal(input.line()));
            case BINGET -> recall(input.unsigned(1));
            case LONG_BINGET -> recall(input.unsigned(4));

            case GLOBAL -> push(Global.find(input.line(), input.line()));
            case STACK_GLOBAL -> {
                String symbol = Values.text(pop(), "a global's name");
                push(Global.find(Values.text(pop(), "a global's module"), symbol));
            }
            case REDUCE -> {
                Object arguments = pop();
                push(popGlobal().call(arguments));
            }
            case NEWOBJ -> {
                Object arguments = pop();
                push(popGlobal().instantiate(arguments));
            }
            case BUILD -> {
                Object state = pop();
                push(Global.build(pop(), state));
            }
        }
    }

    private void push(@Nullable Object value) {
        stack.add(new Item(value, 0));
    }

    private void pushTuple(List<Item> items) {
        List<@Nullable Object> values = new ArrayList<>();
        items.forEach(item -> values.add(plain(item)));
        stack.add(new Item(values, depthAround(items)));
    }

    private void pushDict(List<Item> pairs) {
        push(new Dict(new HashMap<>()));
        setItems(pairs);
    }

    private void setItems(List<Item> pairs) {
        Item target = popItems(1).getFirst();
        if (!(target.value() instanceof Dict dict) || pairs.size() % 2 != 0) {
            throw new IllegalArgumentException("only a dict may be given items, and only in pairs");
        }
        for (int i = 0; i < pairs.size(); i += 2) {
            dict.entries().put(Values.text(pairs.get(i).value(), "a key"), plain(pairs.get(i + 1)));
        }
        stack.add(new Item(dict, Math.max(target.depth(), depthAround(pairs))));
    }

    private void remember(long index) {
        Values.require(index >= 0 && index < MOST_MEMO, "its memo has over " + MOST_MEMO + " entries");
        Item top = popItems(1).getFirst();
        stack.add(top);
        memo.put(index, top);
    }

    /** Only a dict can change, so with no second way to reach one there are no cycles, and depths stay true. */
    private void recall(long index) {
        Item item = memo.get(index);
        if (item == null || item.value() instanceof Dict) {
            throw new IllegalArgumentException("memo entry " + index + " is missing, or is a dict that is used twice");
        }
        stack.add(item);
    }

    private @Nullable Object pop() {
        return plain(popItems(1).getFirst());
    }

    private Global popGlobal() {
        if (pop() instanceof Global global) {
            return global;
        }
        throw new IllegalArgumentException("it calls something that is no function or class");
    }

    private List<Item> popToMark() {
        Values.require(!marks.isEmpty(), "it closes a container that it never opened");
        return popItems(stack.size() - marks.pop());
    }

    private List<Item> popItems(int count) {
        Values.require(stack.size() - count >= (marks.isEmpty() ? 0 : marks.getFirst()), "an opcode lacks its values");
        List<Item> top = stack.subList(stack.size() - count, stack.size());
        List<Item> items = List.copyOf(top);
        top.clear();
        return items;
    }

    private static @Nullable Object plain(Item item) {
        return item.value() instanceof Dict dict ? dict.entries() : item.value();
    }

    private static int depthAround(List<Item> items) {
        int depth = 1 + items.stream().mapToInt(Item::depth).max().orElse(0);
        Values.require(depth <= MOST_DEPTH, "it nests more than " + MOST_DEPTH + " deep");
        return depth;
    }

    private static Object intOrBool(String line) {
        return line.equals("00") || line.equals("01") ? (Object) line.equals("01") : (Object) decimal(line);
    }

    private static long decimal(String digits) {
        try {
            return Long.parseLong(digits);
        } catch (NumberFormatException e) {
            throw new IllegalArgumentException(Values.quote(digits) + " is no int of at most 63 bits");
        }
    }
}
