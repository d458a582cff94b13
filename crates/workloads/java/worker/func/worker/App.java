package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The app's class loader and functions. */
final class App {
    final Extensions extensions;
    private final Map<String, Function> functions = new HashMap<>();
    private final JsonArray declarations;
    private final JsonArray warnings;

    /**
     * {@code launch} has {@code classpath}, {@code warnings} and, unless the app is a staged one with
     * {@code function.json} files, the {@code classes} that declare functions.
     */
    App(JsonObject launch, JsonObject start) throws IOException {
        boolean isStaged = !launch.has("classes");
        Set<File> jars = isStaged ? stagedJars(start.getAsJsonArray("functions")) : new LinkedHashSet<>();
        for (JsonElement jar : launch.getAsJsonArray("classpath")) {
            jars.add(new File(jar.getAsString()));
        }
        List<URL> urls = new ArrayList<>();
        for (File jar : jars) {
            urls.add(jar.toURI().toURL());
        }
        // The parent comes first, so the worker's Gson and core library hide the app's, as they do in Azure.
        ClassLoader loader = new URLClassLoader(urls.toArray(new URL[0]));
        Thread.currentThread().setContextClassLoader(loader);
        extensions = new Extensions(loader);
        warnings = launch.getAsJsonArray("warnings");
        declarations = isStaged
                ? start.getAsJsonArray("functions")
                : new Index(loader, warnings).declare(launch.getAsJsonArray("classes"));
        for (JsonElement declaration : declarations) {
            load(declaration.getAsJsonObject(), loader);
        }
    }

    private static Set<File> stagedJars(JsonArray declarations) {
        Set<File> jars = new LinkedHashSet<>();
        for (JsonElement declaration : declarations) {
            File jar = new File(Wire.text(declaration.getAsJsonObject(), "scriptFile"));
            File[] libraries = jars.add(jar) ? new File(jar.getParentFile(), "lib").listFiles() : null;
            if (libraries != null) {
                Arrays.sort(libraries);
                Arrays.stream(libraries).filter(file -> file.getName().endsWith(".jar")).forEach(jars::add);
            }
        }
        return jars;
    }

    private void load(JsonObject declaration, ClassLoader loader) {
        if (!Wire.text(declaration, "error").isEmpty()) {
            return;
        }
        try {
            functions.put(Wire.text(declaration, "name"), new Function(declaration, loader));
        } catch (Refusal refusal) {
            declaration.addProperty("error", refusal.getMessage());
        } catch (ClassNotFoundException | LinkageError | RuntimeException error) {
            declaration.addProperty("error", Refusal.explain(Wire.text(declaration, "entryPoint"), error));
        }
    }

    Function function(String name) {
        return functions.get(name);
    }

    JsonObject describe() {
        // With `fromCode` the host would hold back the data of HTTP triggers, which `@BindingName` reads.
        JsonObject loaded = new JsonObject();
        loaded.add("functions", declarations);
        loaded.add("warnings", warnings);
        return loaded;
    }
}
