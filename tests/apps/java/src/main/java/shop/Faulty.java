package shop;

import com.microsoft.azure.functions.*;
import com.microsoft.azure.functions.annotation.*;
import java.util.*;

/** Functions that Azure would not run, or the plug-in would not package. */
public class Faulty {
    @java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME)
    @CustomBinding(direction = "in", name = "", type = "activityTrigger")
    public @interface Activity {
        String name();
    }

    @FunctionName("durable")
    public String durable(@Activity(name = "input") String input) {
        return input;
    }

    @FunctionName("hidden")
    void hidden(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {}

    @FunctionName("overloaded")
    public void overloaded(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {}

    public void overloaded() {}

    @FunctionName("twin")
    public void first(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {}

    @FunctionName("Twin")
    public void second(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {}

    @FunctionName("unconnected")
    public void unconnected(@QueueTrigger(name = "message", queueName = "unconnected") String message) {}

    public static class Nested {
        @FunctionName("inner")
        public void run(@HttpTrigger(name = "r") HttpRequestMessage<String> request) {}
    }

    public static class Incomplete {
        @FunctionName("incomplete")
        public void run(@HttpTrigger(name = "r") HttpRequestMessage<String> request, com.google.errorprone.annotations.Var provided) {}
    }
}
