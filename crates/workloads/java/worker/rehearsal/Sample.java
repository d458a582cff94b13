package rehearsal;

import com.microsoft.azure.functions.ExecutionContext;
import com.microsoft.azure.functions.HttpMethod;
import com.microsoft.azure.functions.HttpRequestMessage;
import com.microsoft.azure.functions.HttpResponseMessage;
import com.microsoft.azure.functions.HttpStatus;
import com.microsoft.azure.functions.annotation.FunctionName;
import com.microsoft.azure.functions.annotation.HttpTrigger;
import java.util.Optional;

/** Does what most functions do, so that the classes for it are in the archive. */
public final class Sample {
    public Sample() {}

    @FunctionName("sample")
    public HttpResponseMessage run(
            @HttpTrigger(name = "request", methods = HttpMethod.GET) HttpRequestMessage<Optional<String>> request,
            ExecutionContext context) {
        context.getLogger().info("Called as " + context.getFunctionName());
        return request.createResponseBuilder(HttpStatus.OK).header("a", "b").body(request.getQueryParameters()).build();
    }
}
