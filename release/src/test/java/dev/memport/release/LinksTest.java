package dev.memport.release;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.commonmark.ext.gfm.tables.TablesExtension;
import org.commonmark.node.AbstractVisitor;
import org.commonmark.node.Code;
import org.commonmark.node.Heading;
import org.commonmark.node.Image;
import org.commonmark.node.Link;
import org.commonmark.node.Text;
import org.commonmark.parser.Parser;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LinksTest {
    @Test
    void everyRelativeLinkResolves() throws IOException {
        List<Path> pages = Checkout.filesEndingIn(".md");
        List<String> broken = new ArrayList<>();
        for (Path page : pages) {
            brokenLinks(page).forEach(link -> broken.add(Needs.checkout().relativize(page) + " -> " + link));
        }

        assertThat(pages).contains(Needs.checkout().resolve("docs/architecture.md"));
        assertThat(broken).isEmpty();
    }

    @Test
    void aMissingFileOrHeadingIsFound(@TempDir Path folder) throws IOException {
        Path page = Files.writeString(folder.resolve("page.md"), """
                # The `ls` command, at last
                [a](page.md#the-ls-command-at-last) [b](#nowhere) ![c](gone.svg) `[d](code.md)` [e](urn:elsewhere)

                | In a table |
                |---|
                | [f](gone.md) |
                """);

        assertThat(brokenLinks(page)).containsExactly("#nowhere", "gone.svg", "gone.md");
    }

    private static List<String> brokenLinks(Path page) throws IOException {
        List<String> broken = new ArrayList<>();
        for (String link : Page.read(page).links) {
            URI uri = URI.create(link);
            if (!uri.isAbsolute() && !resolves(page, uri)) {
                broken.add(link);
            }
        }
        return broken;
    }

    private static boolean resolves(Path page, URI link) throws IOException {
        Path target = link.getPath().isEmpty() ? page : page.resolveSibling(link.getPath());
        return Files.exists(target)
                && (link.getFragment() == null
                        || !target.toString().endsWith(".md")
                        || Page.read(target).anchors.contains(link.getFragment()));
    }

    private static final class Page extends AbstractVisitor {
        private static final Parser PARSER =
                Parser.builder().extensions(List.of(TablesExtension.create())).build();

        final List<String> links = new ArrayList<>();
        final List<String> anchors = new ArrayList<>();
        private final StringBuilder words = new StringBuilder();

        static Page read(Path file) throws IOException {
            Page page = new Page();
            PARSER.parse(Files.readString(file)).accept(page);
            return page;
        }

        @Override
        public void visit(Link link) {
            links.add(link.getDestination());
            visitChildren(link);
        }

        @Override
        public void visit(Image image) {
            links.add(image.getDestination());
        }

        // GitHub's rule for a heading's anchor.
        @Override
        public void visit(Heading heading) {
            words.setLength(0);
            visitChildren(heading);
            anchors.add(words.toString()
                    .toLowerCase(Locale.ROOT)
                    .replaceAll("[^\\p{L}\\p{N} _-]", "")
                    .replace(' ', '-'));
        }

        @Override
        public void visit(Text text) {
            words.append(text.getLiteral());
        }

        @Override
        public void visit(Code code) {
            words.append(code.getLiteral());
        }
    }
}
