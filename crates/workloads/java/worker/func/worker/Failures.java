package func.worker;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.lang.reflect.InvocationTargetException;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Exceptions as the user reads them. */
final class Failures {
    private static final Pattern OWN_FRAME = Pattern.compile(
            "\\s+at (func\\.worker\\.|java\\.base/(jdk\\.internal\\.reflect\\.|java\\.lang\\.reflect\\.Method\\."
                    + "|java\\.util\\.concurrent\\.ThreadPoolExecutor|java\\.lang\\.Thread\\.run))");

    private Failures() {}

    /** The root cause comes first, since Azure reports that one. */
    static String describe(Throwable thrown) {
        Throwable error = thrown instanceof InvocationTargetException && thrown.getCause() != null ? thrown.getCause() : thrown;
        Throwable root = error;
        Set<Throwable> seen = Collections.newSetFromMap(new IdentityHashMap<>());
        while (root.getCause() != null && seen.add(root)) {
            root = root.getCause();
        }
        return root == error ? stack(error) : root + "\n" + stack(error);
    }

    static String stack(Throwable error) {
        StringWriter text = new StringWriter();
        error.printStackTrace(new PrintWriter(text));
        return text.toString().lines().filter(line -> !OWN_FRAME.matcher(line).lookingAt()).collect(Collectors.joining("\n"));
    }
}
