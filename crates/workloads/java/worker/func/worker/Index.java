package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.TreeMap;

/** Finds the functions in compiled classes, so that running an app needs no packaging. */
final class Index {
    private final ClassLoader loader;
    private final JsonArray warnings;
    private final Map<String, JsonObject> byName = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);

    Index(ClassLoader loader, JsonArray warnings) {
        this.loader = loader;
        this.warnings = warnings;
    }

    JsonArray declare(JsonArray classes) {
        for (JsonElement element : classes) {
            String className = element.getAsString();
            try {
                for (Method method : Class.forName(className, false, loader).getDeclaredMethods()) {
                    String name = Annotations.text(Annotations.find(method, "FunctionName"), "value");
                    if (name != null && !method.isBridge()) {
                        add(name, method);
                    }
                }
            } catch (ClassNotFoundException | LinkageError | RuntimeException error) {
                // Its functions' names cannot be read, so the class stands for them.
                JsonObject declaration = declaration(className.replaceAll(".*[.]", "").replace('$', '-'));
                declaration.addProperty("error", Refusal.explain(className, error));
                byName.put(className, declaration);
            }
        }
        JsonArray declarations = new JsonArray();
        byName.values().forEach(declarations::add);
        return declarations;
    }

    private static JsonObject declaration(String name) {
        JsonObject declaration = new JsonObject();
        declaration.addProperty("name", name);
        declaration.add("bindings", new JsonArray());
        return declaration;
    }

    private void add(String name, Method method) {
        String entryPoint = method.getDeclaringClass().getName() + "." + method.getName();
        JsonObject declaration = declaration(name);
        JsonObject namesake = byName.putIfAbsent(name, declaration);
        if (namesake != null) {
            namesake.addProperty("error", "both " + Wire.text(namesake, "entryPoint") + " and " + entryPoint
                    + " have this name, and case does not count. Change one @FunctionName.");
            return;
        }
        declaration.addProperty("entryPoint", entryPoint);
        for (JsonObject binding : Bindings.of(method)) {
            declaration.getAsJsonArray("bindings").add(binding);
            if (Bindings.lacksConnection(binding)) {
                warnings.add("The binding '" + Wire.text(binding, "name") + "' of '" + name + "' has no connection, so the build"
                        + " plug-in will refuse to package the app. Add `connection = \"AzureWebJobsStorage\"` in " + entryPoint + ".");
            }
        }
        if (method.getDeclaringClass().isMemberClass()) {
            warnings.add("The function '" + name + "' is in a nested class, which Azure will not find. Move " + entryPoint
                    + " to a top-level class.");
        }
        Annotation fixed = Annotations.find(method, "FixedDelayRetry");
        Annotation growing = Annotations.find(method, "ExponentialBackoffRetry");
        if (fixed != null && growing != null) {
            declaration.addProperty("error", entryPoint + " has both @FixedDelayRetry and @ExponentialBackoffRetry. Remove one.");
        } else if (fixed != null || growing != null) {
            declaration.add("retry", Annotations.members(fixed != null ? fixed : growing, true));
        }
    }
}
