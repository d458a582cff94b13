package func.worker;

import com.google.gson.JsonObject;
import com.microsoft.azure.functions.RetryContext;
import com.microsoft.azure.functions.RpcException;

/** Which attempt a call is, and how the last one failed. Without a policy, all is zero or empty. */
final class Retry implements RetryContext, RpcException {
    private final JsonObject state;

    Retry(JsonObject invoke) {
        state = invoke.has("retry") ? invoke.getAsJsonObject("retry") : new JsonObject();
    }

    @Override
    public int getRetrycount() {
        return state.has("count") ? state.get("count").getAsInt() : 0;
    }

    @Override
    public int getMaxretrycount() {
        return state.has("maxCount") ? state.get("maxCount").getAsInt() : 0;
    }

    @Override
    public RpcException getException() {
        return this;
    }

    @Override
    public String getSource() {
        return "";
    }

    @Override
    public String getStacktrace() {
        return Wire.text(state, "lastError");
    }

    @Override
    public String getMessage() {
        return getStacktrace().lines().findFirst().orElse("");
    }
}
