package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import java.io.ByteArrayOutputStream;

/** Turns a call's outputs into the host's data, by their classes at run time. */
final class Results {
    private final ByteArrayOutputStream attachment = new ByteArrayOutputStream(0);

    byte[] attachment() {
        return attachment.toByteArray();
    }

    JsonObject encode(Object value) {
        JsonObject data = new JsonObject();
        if (value == null) {
            data.addProperty("json", "null");
        } else if (value instanceof String) {
            data.addProperty("string", (String) value);
        } else if (value instanceof Response) {
            data.add("response", response((Response) value));
        } else if (value instanceof byte[]) {
            JsonArray range = new JsonArray();
            range.add(attachment.size());
            range.add(((byte[]) value).length);
            attachment.writeBytes((byte[]) value);
            data.add("bytes", range);
        } else if (value instanceof Long || value instanceof Integer || value instanceof Short || value instanceof Byte) {
            data.addProperty("int", (Number) value);
        } else if (value instanceof Double || value instanceof Float) {
            double number = ((Number) value).doubleValue();
            if (Double.isFinite(number)) {
                data.addProperty("double", number);
            } else {
                // JSON has no NaN or infinity.
                data.addProperty("string", value.toString());
            }
        } else {
            data.addProperty("json", Json.GSON.toJson(value));
        }
        return data;
    }

    private JsonObject response(Response response) {
        JsonArray headers = new JsonArray();
        response.headers.forEach((name, value) -> {
            if (name == null || value == null) {
                throw new NullPointerException("the response header '" + name + "' is null");
            }
            JsonArray pair = new JsonArray();
            pair.add(name);
            pair.add(value);
            headers.add(pair);
        });
        JsonObject fields = new JsonObject();
        fields.addProperty("status", response.getStatusCode());
        fields.add("headers", headers);
        fields.add("body", encode(response.getBody()));
        return fields;
    }
}
