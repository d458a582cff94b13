package func.worker;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;

/** The frames of {@code func-worker/1}. */
final class Wire {
    static final byte[] NOTHING = {};

    /** The host has gone. */
    static final class Closed extends IOException {
        private static final long serialVersionUID = 1;

        Closed(IOException cause) {
            super(cause);
        }
    }

    static final class Frame {
        final String kind;
        final JsonObject fields;
        final byte[] attachment;

        Frame(JsonObject message, byte[] attachment) {
            this.kind = message.keySet().iterator().next();
            this.fields = message.getAsJsonObject(kind);
            this.attachment = attachment;
        }
    }

    private final DataInputStream input;
    private final OutputStream output;

    Wire(Socket socket) throws IOException {
        input = new DataInputStream(new BufferedInputStream(socket.getInputStream(), 1 << 16));
        output = socket.getOutputStream();
    }

    Frame read() throws Closed {
        try {
            byte[] json = new byte[Integer.reverseBytes(input.readInt())];
            byte[] attachment = new byte[Integer.reverseBytes(input.readInt())];
            input.readFully(json);
            input.readFully(attachment);
            JsonElement message = JsonParser.parseString(new String(json, StandardCharsets.UTF_8));
            return new Frame(message.getAsJsonObject(), attachment);
        } catch (IOException error) {
            throw new Closed(error);
        }
    }

    /** Any thread may send. A lost connection is left for the reader to notice. */
    void send(String kind, JsonObject fields, byte[] attachment) {
        byte[] json = ("{\"" + kind + "\":" + fields + "}").getBytes(StandardCharsets.UTF_8);
        ByteBuffer frame = ByteBuffer.allocate(8 + json.length + attachment.length).order(ByteOrder.LITTLE_ENDIAN);
        frame.putInt(json.length).putInt(attachment.length).put(json).put(attachment);
        try {
            synchronized (output) {
                output.write(frame.array());
            }
        } catch (IOException lost) {
            return;
        }
    }

    /** A field's text, which is empty if the field is absent or null. */
    static String text(JsonObject fields, String name) {
        JsonElement value = fields.get(name);
        return value == null || !value.isJsonPrimitive() ? "" : value.getAsString();
    }
}
