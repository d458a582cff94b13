package shop;

import com.microsoft.azure.functions.*;
import com.microsoft.azure.functions.annotation.*;
import java.util.*;

/** Each function answers with the class and the value that its request's body became. */
public class Bodies {
    private static String show(HttpRequestMessage<?> request) {
        Object body = request.getBody();
        return body == null ? "nothing" : body.getClass().getSimpleName() + " " + Arrays.deepToString(new Object[] {body});
    }

    @FunctionName("text")
    public static String text(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {
        return show(request);
    }

    @FunctionName("optional")
    public static String optional(@HttpTrigger(name = "r") HttpRequestMessage<Optional<String>> request) {
        return show(request);
    }

    @FunctionName("number")
    public static String number(@HttpTrigger(name = "r") HttpRequestMessage<Integer> request) {
        return show(request);
    }

    @FunctionName("bytes")
    public static String bytes(@HttpTrigger(name = "r") HttpRequestMessage<byte[]> request) {
        return show(request);
    }

    @FunctionName("boxed")
    public static String boxed(@HttpTrigger(name = "r") HttpRequestMessage<Byte[]> request) {
        return show(request);
    }

    @FunctionName("order")
    public static String order(@HttpTrigger(name = "r") HttpRequestMessage<Order> request) {
        return show(request);
    }

    @FunctionName("orders")
    public static String orders(@HttpTrigger(name = "r") HttpRequestMessage<List<Order>> request) {
        return show(request);
    }

    @FunctionName("array")
    public static String array(@HttpTrigger(name = "r") HttpRequestMessage<Order[]> request) {
        return show(request);
    }

    @FunctionName("texts")
    public static String texts(@HttpTrigger(name = "r") HttpRequestMessage<List<String>> request) {
        return show(request);
    }

    @FunctionName("set")
    public static String set(@HttpTrigger(name = "r") HttpRequestMessage<Set<String>> request) {
        return show(request);
    }

    @FunctionName("nested")
    public static String nested(@HttpTrigger(name = "r") HttpRequestMessage<List<List<String>>> request) {
        return show(request);
    }

    @FunctionName("map")
    public static String map(@HttpTrigger(name = "r") HttpRequestMessage<Map<String, Order>> request) {
        return show(request);
    }

    @FunctionName("day")
    public static String day(@HttpTrigger(name = "r") HttpRequestMessage<java.time.DayOfWeek> request) {
        return show(request);
    }

    @FunctionName("flag")
    public static String flag(@HttpTrigger(name = "r") HttpRequestMessage<Boolean> request) {
        return show(request);
    }

    @FunctionName("anything")
    public static String anything(@HttpTrigger(name = "r") HttpRequestMessage<Object> request) {
        return show(request);
    }
}
