package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.microsoft.azure.functions.HttpResponseMessage;
import com.microsoft.azure.functions.OutputBinding;
import com.microsoft.azure.functions.RetryContext;
import com.microsoft.azure.functions.TraceContext;
import com.microsoft.azure.functions.internal.spi.middleware.MiddlewareContext;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.logging.Logger;

/** One invocation, which is also the context that the function and its middleware see. */
final class Call implements MiddlewareContext {
    final Function function;
    private final Wire.Frame frame;
    private final JsonObject inputs;
    private final Logs logs;
    private final Map<String, Object> replacedInputs = new HashMap<>();
    private final Map<String, Output> outputs = new LinkedHashMap<>();
    private Logger logger;
    private Object returnValue;
    private boolean hasReachedFunction;

    private static final class Output implements OutputBinding<Object> {
        private volatile Object value;

        @Override
        public Object getValue() {
            return value;
        }

        @Override
        public void setValue(Object value) {
            this.value = value;
        }
    }

    Call(Function function, Wire.Frame frame, Logs logs) {
        this.function = function;
        this.frame = frame;
        this.inputs = frame.fields.getAsJsonObject("inputs");
        this.logs = logs;
    }

    Object[] arguments() {
        Object[] arguments = new Object[function.slots.size()];
        for (int index = 0; index < arguments.length; index++) {
            arguments[index] = argument(function.slots.get(index));
        }
        hasReachedFunction = true;
        return arguments;
    }

    private Object argument(Slot slot) {
        switch (slot.source) {
            case OUTPUT:
                Output output = new Output();
                if (Arguments.typeArgument(slot.type) == HttpResponseMessage.class) {
                    output.setValue(new Response());
                }
                outputs.putIfAbsent(slot.name, output);
                return outputs.get(slot.name);
            case INPUT:
                Object replaced = replacedInputs.get(slot.name);
                return replaced != null ? replaced : convert(inputs, slot, "input");
            case TRIGGER_DATA:
                return convert(triggerData(), slot, "@BindingName");
            default:
                return this;
        }
    }

    /** An HTTP request is also part of its own trigger's data. */
    private JsonObject triggerData() {
        JsonObject data = frame.fields.getAsJsonObject("triggerData");
        for (Map.Entry<String, JsonElement> input : inputs.entrySet()) {
            if (input.getValue().isJsonObject() && input.getValue().getAsJsonObject().has("request")) {
                data.asMap().putIfAbsent(input.getKey(), input.getValue());
                data.add("$request", input.getValue());
            }
        }
        return data;
    }

    private Object convert(JsonObject values, Slot slot, String what) {
        if (!values.has(slot.name)) {
            throw new IllegalArgumentException(
                    "this call has no " + what + " '" + slot.name + "'. Case counts, and it has " + values.keySet());
        }
        return Arguments.convert(values.get(slot.name), frame.attachment, slot.type);
    }

    JsonObject result(Results results) {
        JsonObject result = new JsonObject();
        JsonArray pairs = new JsonArray();
        for (Map.Entry<String, Output> output : outputs.entrySet()) {
            if (isSent(output.getKey(), output.getValue().getValue())) {
                JsonArray pair = new JsonArray();
                pair.add(output.getKey());
                pair.add(results.encode(output.getValue().getValue()));
                pairs.add(pair);
            }
        }
        result.add("outputs", pairs);
        // Azure drops the value of middleware that answers without calling the function.
        if (function.sendsReturnValue && hasReachedFunction && isSent(Bindings.RETURN, returnValue)) {
            result.add("returned", results.encode(returnValue));
        }
        return result;
    }

    /** Null stores nothing, but is an empty answer to a request. */
    private boolean isSent(String output, Object value) {
        return value != null || "http".equals(function.outputs.get(output));
    }

    @Override
    public synchronized Logger getLogger() {
        if (logger == null) {
            logger = logs.loggerOf(getInvocationId());
        }
        return logger;
    }

    @Override
    public String getInvocationId() {
        return Wire.text(frame.fields, "id");
    }

    @Override
    public String getFunctionName() {
        return function.name;
    }

    @Override
    public TraceContext getTraceContext() {
        return new Trace(frame.fields);
    }

    @Override
    public RetryContext getRetryContext() {
        return new Retry(frame.fields);
    }

    @Override
    public String getParameterName(String annotation) {
        return function.slots.stream().filter(slot -> slot.hasAnnotation(annotation)).findFirst().map(slot -> slot.name).orElse(null);
    }

    /** Middleware sees only the inputs that are text. */
    @Override
    public Object getParameterValue(String name) {
        JsonElement data = inputs.get(name);
        boolean isText = data != null && data.isJsonObject() && data.getAsJsonObject().has("string");
        return isText ? Wire.text(data.getAsJsonObject(), "string") : null;
    }

    @Override
    public void updateParameterValue(String name, Object value) {
        replacedInputs.put(name, value);
    }

    @Override
    public Object getReturnValue() {
        return returnValue;
    }

    @Override
    public void updateReturnValue(Object value) {
        returnValue = value;
    }
}
