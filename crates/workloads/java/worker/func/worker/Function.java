package func.worker;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.lang.reflect.Method;
import java.lang.reflect.Parameter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** A function's method, found and checked by Azure's rules. */
final class Function {
    private static final Set<String> DURABLE =
            Set.of("orchestrationtrigger", "activitytrigger", "entitytrigger", "durableclient", "orchestrationclient");
    private static final String OTHER_HOST = " Run `func start --host host-microsoft`.";

    final String name;
    final Method method;
    final List<Slot> slots = new ArrayList<>();
    /** The type of each output binding, by its name. */
    final Map<String, String> outputs = new HashMap<>();
    final boolean sendsReturnValue;

    Function(JsonObject declaration, ClassLoader loader) throws Refusal, ClassNotFoundException {
        name = Wire.text(declaration, "name");
        for (JsonElement element : declaration.getAsJsonArray("bindings")) {
            JsonObject binding = element.getAsJsonObject();
            String type = Wire.text(binding, "type").toLowerCase(Locale.ROOT);
            if (DURABLE.contains(type)) {
                throw new Refusal("Durable Functions for Java talk to a gRPC service that only Microsoft's host has." + OTHER_HOST);
            } else if (Wire.text(binding, "direction").equalsIgnoreCase("out")) {
                outputs.put(Wire.text(binding, "name"), type);
            }
        }
        String entryPoint = Wire.text(declaration, "entryPoint");
        method = find(entryPoint, loader);
        boolean hasImplicitOutput = false;
        for (Parameter parameter : method.getParameters()) {
            Slot slot = new Slot(parameter);
            check(slot, entryPoint);
            slots.add(slot);
            hasImplicitOutput |= slot.hasImplicitOutput;
        }
        boolean isVoid = method.getReturnType() == void.class || method.getReturnType() == Void.class;
        sendsReturnValue = hasImplicitOutput || (!isVoid && outputs.containsKey(Bindings.RETURN));
    }

    private static Method find(String entryPoint, ClassLoader loader) throws Refusal, ClassNotFoundException {
        int dot = entryPoint.lastIndexOf('.');
        if (dot < 0) {
            throw new Refusal("its function.json needs an `entryPoint` such as `com.example.Greeter.run`.");
        }
        Class<?> owner = Class.forName(entryPoint.substring(0, dot), false, loader);
        List<Method> found = new ArrayList<>();
        for (Method method : owner.getMethods()) {
            if (method.getDeclaringClass() == owner && method.getName().equals(entryPoint.substring(dot + 1))) {
                found.add(method);
            }
        }
        if (found.isEmpty()) {
            throw new Refusal(entryPoint + " is not a public method of that class. Make it public.");
        } else if (found.size() > 1) {
            throw new Refusal(entryPoint + " is overloaded, which Azure refuses. Give the function's method a name of its own.");
        }
        return found.get(0);
    }

    /** Azure would load these, and then fail every call. */
    private void check(Slot slot, String entryPoint) throws Refusal {
        String type = slot.parameter.getType().getName();
        if (type.equals("kotlin.coroutines.Continuation")) {
            throw new Refusal(entryPoint + " is a `suspend` function, which Azure cannot call. Use `runBlocking` inside a plain one.");
        } else if (type.startsWith("com.azure.storage.blob.")) {
            throw new Refusal(entryPoint + " takes an SDK client, which only Microsoft's Java worker makes." + OTHER_HOST);
        } else if (slot.source == Slot.Source.OUTPUT && !outputs.containsKey(slot.name)) {
            throw new Refusal(entryPoint + " has an OutputBinding that is bound to nothing. Annotate it, as with @QueueOutput.");
        } else if (slot.source == Slot.Source.CONTEXT && !slot.parameter.getType().isAssignableFrom(Call.class)) {
            throw new Refusal(entryPoint + " has a parameter of type " + type
                    + " that nothing fills. Give it a binding's annotation or @BindingName.");
        }
    }
}
