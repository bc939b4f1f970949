package dev.memport.cli;

import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Survey;
import java.util.Comparator;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "ls",
        description = "List the namespace's regions, with their names, sizes and holders.",
        footerHeading = "%nExamples:%n",
        footer = {"  memport ls", "  memport ls --json --namespace training"})
final class LsCommand implements Action {
    @Option(names = "--json", description = "Print one JSON object, for programs.")
    private boolean json;

    @Override
    public void run(Context context) {
        String namespace = context.memport().namespace();
        Survey survey = Survey.of(Names.keyOf(namespace));
        survey.regions.sort(Comparator.comparing(Survey.RegionRow::id));
        survey.names.sort(Comparator.comparing(Survey.NameRow::catalog).thenComparing(Survey.NameRow::name));
        survey.unreadable.forEach(context.streams::note);
        if (json) {
            context.streams.print(LsJson.of(namespace, survey));
        } else if (survey.regions.isEmpty() && survey.names.isEmpty()) {
            context.streams.note("Namespace '" + namespace + "' has no regions.");
        } else {
            context.streams.print(LsTable.of(survey, context.memport().catalog().name()));
        }
    }
}
