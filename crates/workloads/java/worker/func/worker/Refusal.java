package func.worker;

/** Why one function cannot run. The others still do. */
final class Refusal extends Exception {
    private static final long serialVersionUID = 1;

    Refusal(String reason) {
        super(reason);
    }

    /** The reason and the way out, for code that the JVM would not load. */
    static String explain(String what, Throwable error) {
        if (error instanceof UnsupportedClassVersionError) {
            return what + " was compiled for a newer Java than " + Runtime.version().feature() + ", which is the one in "
                    + System.getProperty("java.home") + ". Set JAVA_HOME to a newer JDK.";
        } else if (error instanceof ClassNotFoundException || error instanceof NoClassDefFoundError
                || error instanceof TypeNotPresentException) {
            return what + " needs a class that the app does not hold (" + error.getMessage()
                    + "). Libraries that are `provided` or `compileOnly` are not deployed, so make it a plain dependency.";
        }
        return what + " did not load: " + error;
    }
}
