package func.worker;

import com.google.gson.JsonObject;
import com.microsoft.azure.functions.TraceContext;
import java.util.Collections;
import java.util.Map;

/** A call's place in its trace. What is absent is empty, never null. */
final class Trace implements TraceContext {
    private final String traceparent;
    private final String tracestate;

    Trace(JsonObject invoke) {
        traceparent = Wire.text(invoke, "traceParent");
        tracestate = Wire.text(invoke, "traceState");
    }

    @Override
    public String getTraceparent() {
        return traceparent;
    }

    @Override
    public String getTracestate() {
        return tracestate;
    }

    @Override
    public Map<String, String> getAttributes() {
        return Collections.emptyMap();
    }
}
