package dev.memport.cli;

import dev.memport.TensorType;
import dev.memport.internal.sweep.Survey;
import java.io.StringWriter;
import tools.jackson.core.JsonGenerator;
import tools.jackson.core.ObjectWriteContext;
import tools.jackson.core.json.JsonFactory;

/** A namespace for programs. Fields may be added, but none is renamed or removed. */
final class LsJson {
    private LsJson() {}

    static String of(String namespace, Survey survey) {
        StringWriter text = new StringWriter();
        try (JsonGenerator json = new JsonFactory().createGenerator(ObjectWriteContext.empty(), text)) {
            json.writeStartObject().writeStringProperty("namespace", namespace).writeArrayPropertyStart("regions");
            survey.regions.forEach(region -> write(json, region));
            json.writeEndArray().writeArrayPropertyStart("names");
            survey.names.forEach(name -> write(json, name));
            json.writeEndArray().writeEndObject();
        }
        return text.toString();
    }

    private static void write(JsonGenerator json, Survey.RegionRow region) {
        json.writeStartObject()
                .writeStringProperty("id", region.id())
                .writeStringProperty("provider", region.provider())
                .writeStringProperty("deviceId", region.device().toString())
                .writeNumberProperty("bytes", region.bytes())
                .writeBooleanProperty("pooled", region.pooled())
                .writeNumberProperty("exporterPid", region.exporterPid())
                .writeBooleanProperty("exporterAlive", region.exporterAlive())
                .writeArrayPropertyStart("holders");
        for (Survey.HolderRow holder : region.holders()) {
            json.writeStartObject().writeStringProperty("kind", holder.kind());
            switch (holder.kind()) {
                case "process" -> json.writeNumberProperty("pid", Long.parseLong(holder.detail()));
                case "transfer" -> json.writeNumberProperty("millisLeft", Long.parseLong(holder.detail()));
                case "channel" -> json.writeStringProperty("name", holder.detail());
                default -> {}
            }
            json.writeEndObject();
        }
        json.writeEndArray().writeEndObject();
    }

    private static void write(JsonGenerator json, Survey.NameRow name) {
        TensorType type = name.handle().type();
        json.writeStartObject()
                .writeStringProperty("catalog", name.catalog())
                .writeStringProperty("name", name.name())
                .writeStringProperty("region", Survey.regionIdOf(name.handle()))
                .writeNumberProperty("bytes", name.handle().size())
                .writeStringProperty("elementType", type.elementType().toString());
        json.writeName("shape").writeArray(type.shape(), 0, type.rank());
        json.writeName("strides").writeArray(type.strides(), 0, type.rank());
        json.writeEndObject();
    }
}
