package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;

/**
 * Plays the host for one call of a sample app, whose jars are the arguments. The JVM archives the classes that this
 * loads, and real starts map that archive instead of reading them again.
 */
public final class Rehearsal {
    private static final String INVOKE = "{id: a, function: sample, triggerData: {}, inputs: {request: {request:"
            + " {method: GET, url: sample, headers: {}, query: {a: b}, body: [0, 0]}}}}";

    private Rehearsal() {}

    public static void main(String[] jars) throws IOException {
        JsonObject launch = parse("{classpath: [], warnings: [], classes: [rehearsal.Sample]}");
        JsonArray classpath = launch.getAsJsonArray("classpath");
        for (String jar : jars) {
            classpath.add(jar);
        }
        try (ServerSocket listener = new ServerSocket(0, 1, InetAddress.getByAddress(new byte[] {127, 0, 0, 1}))) {
            Wire worker = new Wire(Main.connect(listener.getLocalPort()));
            Wire host = new Wire(listener.accept());
            host.send("start", parse("{debugLogs: false}"), Wire.NOTHING);
            host.send("invoke", parse(INVOKE), Wire.NOTHING);
            new Thread(() -> exitOnResult(host)).start();
            Server.serve(worker, launch);
        } finally {
            System.exit(1);
        }
    }

    private static void exitOnResult(Wire host) {
        try {
            Wire.Frame frame;
            do {
                frame = host.read();
            } while (frame.kind.equals("loaded") || frame.kind.equals("log"));
            System.exit(frame.fields.has("returned") ? 0 : 1);
        } catch (Wire.Closed ended) {
            System.exit(1);
        }
    }

    private static JsonObject parse(String json) {
        return JsonParser.parseString(json).getAsJsonObject();
    }
}
