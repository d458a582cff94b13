package func.worker;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;

/** Connects to the host and serves until it hangs up. The one argument is the file that describes the app. */
public final class Main {
    private Main() {}

    public static void main(String[] arguments) throws IOException {
        int port = Integer.parseInt(System.getenv("FUNC_WORKER_PORT"));
        try (Socket socket = connect(port)) {
            socket.getOutputStream().write(System.getenv("FUNC_WORKER_TOKEN").getBytes(StandardCharsets.UTF_8));
            JsonObject launch = JsonParser.parseString(Files.readString(Path.of(arguments[0]))).getAsJsonObject();
            Server.serve(new Wire(socket), launch);
        } catch (Wire.Closed ended) {
            // The app's own threads must not keep the process alive.
            System.exit(0);
        }
    }

    static Socket connect(int port) throws IOException {
        // The app's options may name a proxy, which is not for this connection.
        Socket socket = new Socket(Proxy.NO_PROXY);
        socket.connect(new InetSocketAddress(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}), port));
        socket.setTcpNoDelay(true);
        return socket;
    }
}
