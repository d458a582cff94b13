package func.worker;

import com.google.gson.Gson;

/** Gson with its default settings, as in Azure. It is slow to make, so it waits here for its first use. */
final class Json {
    static final Gson GSON = new Gson();

    private Json() {}
}
