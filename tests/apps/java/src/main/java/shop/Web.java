package shop;

import com.microsoft.azure.functions.*;
import com.microsoft.azure.functions.annotation.*;
import java.util.*;

public class Web {
    String origin = "a constructor";

    @FunctionName("request")
    public HttpResponseMessage request(
            @HttpTrigger(name = "r", methods = HttpMethod.PUT, route = "items/{id}", authLevel = AuthorizationLevel.ANONYMOUS)
            HttpRequestMessage<Optional<String>> request,
            @BindingName("id") int id,
            ExecutionContext context) {
        context.getLogger().log(java.util.logging.Level.WARNING, "Item {0} is low", id);
        context.getLogger().fine("Too fine to show");
        System.out.println("Printed by " + context.getFunctionName());
        List<Object> seen = List.of(id + 1, request.getHttpMethod(), request.getUri().getPath(), request.getQueryParameters(),
                request.getHeaders().get("x-shop"), request.getHeaders().containsKey("X-Shop"), origin,
                context.getTraceContext().getTraceparent().length(), context.getRetryContext().getRetrycount(),
                Thread.currentThread().getContextClassLoader() == Web.class.getClassLoader(),
                Web.class.getResource("Web.class").getProtocol(), System.getProperty("shop.name", "unnamed"));
        return request.createResponseBuilder(HttpStatusType.custom(299)).header("X-Id", "1").header("X-Id", "2").body(seen).build();
    }

    @FunctionName("result")
    public Object result(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {
        Order order = new Order();
        order.item = "<tea>";
        return Map.of("order", order, "bytes", new byte[] {0, -1}, "long", Long.MAX_VALUE, "double", 1.5).get(request.getBody());
    }

    @FunctionName("unset")
    public void unset(
            @HttpTrigger(name = "r") HttpRequestMessage<String> request,
            @HttpOutput(name = "response") OutputBinding<HttpResponseMessage> response) {}

    @FunctionName("misspelled")
    public String misspelled(
            @HttpTrigger(name = "r", route = "misspelled/{id}") HttpRequestMessage<String> request, @BindingName("ID") String id) {
        return id;
    }

    @FunctionName("fails")
    public String fails(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {
        throw new IllegalStateException("outer", new AssertionError("the root cause"));
    }

    private static final java.util.concurrent.CyclicBarrier ALL_HERE = new java.util.concurrent.CyclicBarrier(8);

    @FunctionName("together")
    public String together(@HttpTrigger(name = "r") HttpRequestMessage<String> request) throws Exception {
        ALL_HERE.await();
        return "met";
    }
}
