package func.worker;

import com.google.gson.JsonObject;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Sends the records of each call's logger to the host as they are made. */
final class Logs {
    private final Wire wire;
    private final boolean wantsDebug;

    Logs(Wire wire, boolean wantsDebug) {
        this.wire = wire;
        this.wantsDebug = wantsDebug;
    }

    Logger loggerOf(String invocation) {
        // Unlike an anonymous logger, this one is registered nowhere, so calls do not contend for a lock.
        Logger logger = new Logger(null, null) {};
        logger.setLevel(Level.ALL);
        logger.setUseParentHandlers(false);
        logger.addHandler(new Handler() {
            @Override
            public void publish(LogRecord record) {
                send(invocation, record);
            }

            @Override
            public void flush() {}

            @Override
            public void close() {}
        });
        return logger;
    }

    private void send(String invocation, LogRecord record) {
        int level = record.getLevel().intValue();
        if (level < Level.INFO.intValue() && !wantsDebug) {
            return;
        }
        // As in Azure, a `{0}` is not filled in.
        String message = record.getMessage() == null ? "" : record.getMessage();
        JsonObject log = new JsonObject();
        log.addProperty("id", invocation);
        log.addProperty("level", nameOf(level));
        log.addProperty("message", record.getThrown() == null ? message : message + "\n" + Failures.stack(record.getThrown()));
        wire.send("log", log, Wire.NOTHING);
    }

    private static String nameOf(int level) {
        if (level >= Level.SEVERE.intValue()) {
            return "error";
        } else if (level >= Level.WARNING.intValue()) {
            return "warning";
        } else if (level >= Level.INFO.intValue()) {
            return "information";
        }
        return level > Level.FINE.intValue() ? "debug" : "trace";
    }
}
