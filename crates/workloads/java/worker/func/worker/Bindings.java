package func.worker;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Spells a method's annotations as the build plug-ins would in {@code function.json}. */
final class Bindings {
    static final String RETURN = "$return";
    private static final Pattern BUILT_IN = Pattern.compile(
            "(Blob|CosmosDB|EventGrid|EventHub|Http|Kafka|Queue|SendGrid|ServiceBus|Table|Timer|TwilioSms)"
                    + "(?:Queue|Topic)?(Trigger|Input|Output)");
    private static final Set<String> STORAGE = Set.of("blob", "blobTrigger", "queue", "queueTrigger", "table");
    /** Members that are written even when they have their default value. */
    private static final Map<String, String> ALWAYS = Map.of("httpTrigger", "authLevel", "eventHubTrigger", "cardinality");

    private Bindings() {}

    static List<JsonObject> of(Method method) {
        List<JsonObject> bindings = new ArrayList<>();
        for (Annotation[] annotations : method.getParameterAnnotations()) {
            bindings.addAll(among(annotations));
        }
        if (method.getReturnType() != void.class) {
            for (JsonObject binding : among(method.getAnnotations())) {
                binding.addProperty("name", RETURN);
                bindings.add(binding);
            }
            if (has(bindings, "type", "httpTrigger") && !has(bindings, "name", RETURN)) {
                JsonObject response = binding("http", "out");
                response.addProperty("name", RETURN);
                bindings.add(response);
            }
        }
        String account = Annotations.text(Annotations.find(method, "StorageAccount"), "value");
        for (JsonObject binding : bindings) {
            if (account != null && lacksConnection(binding)) {
                binding.addProperty("connection", account);
            }
        }
        return bindings;
    }

    static boolean lacksConnection(JsonObject binding) {
        return STORAGE.contains(Wire.text(binding, "type")) && Wire.text(binding, "connection").isEmpty();
    }

    private static boolean has(List<JsonObject> bindings, String field, String value) {
        return bindings.stream().anyMatch(binding -> Wire.text(binding, field).equalsIgnoreCase(value));
    }

    private static List<JsonObject> among(Annotation[] annotations) {
        List<JsonObject> bindings = new ArrayList<>();
        for (Annotation annotation : annotations) {
            Class<?> type = annotation.annotationType();
            Annotation custom = Annotations.find(type, "CustomBinding");
            Matcher builtIn = BUILT_IN.matcher(type.getSimpleName());
            if (builtIn.matches()) {
                bindings.add(builtIn(annotation, builtIn.group(1), builtIn.group(2)));
            } else if (custom != null) {
                bindings.add(withMembers(Annotations.members(custom, true), annotation));
            } else if (type.getName().equals(Annotations.PACKAGE + "CustomBinding")) {
                bindings.add(Annotations.members(annotation, true));
            }
        }
        return bindings;
    }

    private static JsonObject builtIn(Annotation annotation, String service, String role) {
        String type = Character.toLowerCase(service.charAt(0)) + service.substring(1) + (role.equals("Trigger") ? role : "");
        JsonObject binding = withMembers(binding(type, role.equals("Output") ? "out" : "in"), annotation);
        if (ALWAYS.containsKey(type)) {
            binding.addProperty(ALWAYS.get(type), Annotations.text(annotation, ALWAYS.get(type)));
        }
        return binding;
    }

    private static JsonObject binding(String type, String direction) {
        JsonObject binding = new JsonObject();
        binding.addProperty("type", type);
        binding.addProperty("direction", direction);
        return binding;
    }

    private static JsonObject withMembers(JsonObject binding, Annotation annotation) {
        for (Map.Entry<String, JsonElement> member : Annotations.members(annotation, false).entrySet()) {
            binding.add(member.getKey(), member.getValue());
        }
        return binding;
    }
}
