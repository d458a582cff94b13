package shop;

import com.microsoft.azure.functions.HttpRequestMessage;
import com.microsoft.azure.functions.annotation.FunctionName;
import com.microsoft.azure.functions.annotation.HttpTrigger;
import java.util.function.Function;
import org.springframework.stereotype.Component;

@Component
public class Handler {
    private final Function<String, String> uppercase;

    Handler(Function<String, String> uppercase) {
        this.uppercase = uppercase;
    }

    @FunctionName("shout")
    public String shout(@HttpTrigger(name = "request") HttpRequestMessage<String> request) {
        return uppercase.apply(request.getBody());
    }
}
