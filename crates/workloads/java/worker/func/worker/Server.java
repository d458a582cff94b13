package func.worker;

import com.google.gson.JsonObject;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Loads the app, and then gives each call a thread, as Azure does. */
final class Server {
    private Server() {}

    static void serve(Wire wire, JsonObject launch) throws Wire.Closed {
        JsonObject start = wire.read().fields;
        App app;
        try {
            app = new App(launch, start);
        } catch (Exception | LinkageError | java.util.ServiceConfigurationError error) {
            JsonObject failed = new JsonObject();
            failed.addProperty("error", "the app did not load: " + Failures.describe(error));
            failed.addProperty("hint", "Check the classes that META-INF/services names, in the app and its libraries");
            wire.send("failed", failed, Wire.NOTHING);
            while (true) {
                wire.read();
            }
        }
        wire.send("loaded", app.describe(), Wire.NOTHING);
        Logs logs = new Logs(wire, start.get("debugLogs").getAsBoolean());
        ExecutorService threads = Executors.newCachedThreadPool();
        while (true) {
            Wire.Frame frame = wire.read();
            if (frame.kind.equals("invoke")) {
                threads.execute(() -> answer(wire, app, logs, frame));
            }
        }
    }

    private static void answer(Wire wire, App app, Logs logs, Wire.Frame frame) {
        JsonObject result;
        Results results = new Results();
        try {
            Call call = new Call(app.function(Wire.text(frame.fields, "function")), frame, logs);
            app.extensions.run(call);
            result = call.result(results);
        } catch (Throwable error) {
            result = new JsonObject();
            result.addProperty("error", Failures.describe(error));
        }
        result.add("id", frame.fields.get("id"));
        wire.send("result", result, results.attachment());
    }
}
