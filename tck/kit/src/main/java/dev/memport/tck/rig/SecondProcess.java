package dev.memport.tck.rig;

import dev.memport.tck.support.Child;
import java.io.File;
import java.util.List;
import java.util.function.Consumer;

/** This side of the connection to a {@link SecondMain}. */
final class SecondProcess {
    private final Child child;
    private boolean ended;

    SecondProcess(Consumer<ProcessBuilder> preparation) {
        ProcessBuilder java = Child.java(SecondMain.class);
        addModulePath(java.command());
        preparation.accept(java);
        child = Child.start(java);
    }

    Child child() {
        return child;
    }

    boolean hasEnded() {
        return ended;
    }

    /** Opens a site there, and forgets the objects of the last claim. */
    Peer openSite(String namespace, String device) {
        Remote.Query<List<Object>, Site> open = objects -> {
            objects.subList(1, objects.size()).clear();
            return new Site(namespace, device);
        };
        send(new Wire.Request(SecondMain.OBJECTS, open, true));
        return new Peer(this, (Integer) awaitReply());
    }

    void send(Wire.Request request) {
        child.tell(Wire.encode(request));
    }

    Object awaitReply() {
        String line = child.readLine();
        while (!line.contains(Wire.REPLY)) {
            line = child.readLine();
        }
        Object reply = Wire.decode(line.substring(line.indexOf(Wire.REPLY) + Wire.REPLY.length()));
        if (reply instanceof Wire.Thrown(Throwable cause)) {
            cause.addSuppressed(new Exception("Thrown in process " + child.pid() + ", which was called from here"));
            throw Task.unchecked(cause);
        }
        return reply;
    }

    void kill() {
        ended = true;
        child.close();
    }

    /** Ends the process in good order. A strict driver reports leaks and undefined behaviour in the exit status. */
    void shutDown() {
        try {
            child.closeInput();
            int status = child.awaitExit();
            if (status != 0) {
                throw new AssertionError("A second process exited with " + status + " on a clean shutdown."
                        + " To find the claim at fault, set " + Rigs.ISOLATE + "=true. Its stderr:\n" + child.errors());
            }
        } finally {
            kill();
        }
    }

    private static void addModulePath(List<String> command) {
        String modules = System.getProperty("jdk.module.path");
        if (modules != null) {
            int classPath = command.indexOf("-cp") + 1;
            StringBuilder path = new StringBuilder(command.get(classPath));
            for (String entry : modules.split(File.pathSeparator, -1)) {
                // An entry is a module, or a folder of them.
                path.append(File.pathSeparator + entry + File.pathSeparator + entry + "/*");
            }
            command.set(classPath, path.toString());
        }
    }
}
