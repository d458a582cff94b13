package func.worker;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.microsoft.azure.functions.HttpMethod;
import com.microsoft.azure.functions.HttpRequestMessage;
import com.microsoft.azure.functions.HttpResponseMessage;
import com.microsoft.azure.functions.HttpStatus;
import com.microsoft.azure.functions.HttpStatusType;
import java.net.URI;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/** An HTTP request. Its maps are read-only, match case, and leave out empty values. */
final class Request implements HttpRequestMessage<Object> {
    private final JsonObject fields;
    private final Object body;

    Request(JsonObject fields, Object body) {
        this.fields = fields;
        this.body = body;
    }

    private Map<String, String> map(String name) {
        Map<String, String> values = new LinkedHashMap<>();
        for (Map.Entry<String, JsonElement> entry : fields.getAsJsonObject(name).entrySet()) {
            if (!entry.getValue().getAsString().isEmpty()) {
                values.put(entry.getKey(), entry.getValue().getAsString());
            }
        }
        return Collections.unmodifiableMap(values);
    }

    @Override
    public URI getUri() {
        return URI.create(Wire.text(fields, "url"));
    }

    @Override
    public HttpMethod getHttpMethod() {
        return HttpMethod.value(Wire.text(fields, "method"));
    }

    @Override
    public Map<String, String> getHeaders() {
        return map("headers");
    }

    @Override
    public Map<String, String> getQueryParameters() {
        return map("query");
    }

    @Override
    public Object getBody() {
        return body;
    }

    @Override
    public HttpResponseMessage.Builder createResponseBuilder(HttpStatus status) {
        return new Response().status(status);
    }

    @Override
    public HttpResponseMessage.Builder createResponseBuilder(HttpStatusType status) {
        return new Response().status(status);
    }
}
