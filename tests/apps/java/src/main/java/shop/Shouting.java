package shop;

import com.microsoft.azure.functions.internal.spi.middleware.*;

public class Shouting implements Middleware {
    @Override
    public void invoke(MiddlewareContext context, MiddlewareChain chain) throws Exception {
        if (!context.getFunctionName().equals("shout")) {
            chain.doNext(context);
            return;
        }
        String name = context.getParameterName("QueueTrigger");
        context.updateParameterValue(name, ((String) context.getParameterValue(name)).toUpperCase());
        chain.doNext(context);
        context.updateReturnValue(context.getReturnValue() + "!");
    }
}
