package dev.memport.release;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.parsers.ParserConfigurationException;
import javax.xml.xpath.XPathExpressionException;
import javax.xml.xpath.XPathFactory;
import javax.xml.xpath.XPathNodes;
import org.w3c.dom.Node;
import org.xml.sax.SAXException;

/** Reads a pom by XPath. */
record Pom(Path file) {
    List<String> texts(String path) {
        try {
            Node document =
                    DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(file.toFile());
            List<String> found = new ArrayList<>();
            XPathFactory.newInstance()
                    .newXPath()
                    .evaluateExpression(path, document, XPathNodes.class)
                    .forEach(node -> found.add(node.getTextContent()));
            return found;
        } catch (IOException | ParserConfigurationException | SAXException | XPathExpressionException e) {
            throw new AssertionError("Cannot read " + file, e);
        }
    }
}
