package dev.memport.cli;

import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.sweep.Sweep;
import java.io.File;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import picocli.CommandLine.Command;

@Command(
        name = "sweep",
        description = {
            "Remove what killed processes left in the namespace.",
            "It never touches anything that is held or named, and reports what it may not delete."
        },
        footerHeading = "%nExample:%n",
        footer = "  memport sweep --namespace training")
final class SweepCommand implements Action {
    @Override
    public void run(Context context) {
        // Listed before the library opens, which already removes most debris.
        String[] before = Objects.requireNonNullElse(new File(ShmFile.FOLDER).list(), new String[0]);
        String namespace = context.memport().namespace();
        long key = Names.keyOf(namespace);
        List<String> leftAlone = Sweep.run(key).leftAlone;
        Set<String> gone = new TreeSet<>(List.of(before));
        gone.removeIf(file -> !file.startsWith(Names.prefix(key)));
        Sweep.files(key).forEach(gone::remove);
        gone.forEach(file -> context.streams.print("removed " + ShmFile.path(file)));
        leftAlone.forEach(context.streams::note);
        if (!leftAlone.isEmpty()) {
            throw new Failure(Status.DENIED, "The files above stay in namespace '" + namespace + "'.");
        }
        if (gone.isEmpty()) {
            context.streams.note("Namespace '" + namespace + "' has no debris.");
        }
    }
}
