package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonPrimitive;
import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Array;
import java.lang.reflect.Method;
import java.util.Objects;

/** Reads annotations by name, since their classes are the app's own and of any version. */
final class Annotations {
    static final String PACKAGE = "com.microsoft.azure.functions.annotation.";

    private Annotations() {}

    /** One of the library's annotations, or null. */
    static Annotation find(AnnotatedElement element, String simpleName) {
        for (Annotation annotation : element.getAnnotations()) {
            if (annotation.annotationType().getName().equals(PACKAGE + simpleName)) {
                return annotation;
            }
        }
        return null;
    }

    /** A member as text; null if there is no such member or annotation. */
    static String text(Annotation annotation, String name) {
        if (annotation != null) {
            for (Method member : annotation.annotationType().getDeclaredMethods()) {
                if (member.getName().equals(name)) {
                    return valueOf(annotation, member).toString();
                }
            }
        }
        return null;
    }

    static JsonObject members(Annotation annotation, boolean withDefaults) {
        JsonObject members = new JsonObject();
        for (Method member : annotation.annotationType().getDeclaredMethods()) {
            Object value = valueOf(annotation, member);
            if (withDefaults || !Objects.deepEquals(value, member.getDefaultValue())) {
                members.add(member.getName(), toJson(value));
            }
        }
        return members;
    }

    private static Object valueOf(Annotation annotation, Method member) {
        try {
            member.trySetAccessible();
            return member.invoke(annotation);
        } catch (ReflectiveOperationException error) {
            throw new IllegalStateException("cannot read " + member, error);
        }
    }

    private static JsonElement toJson(Object value) {
        if (value.getClass().isArray()) {
            JsonArray items = new JsonArray();
            for (int index = 0; index < Array.getLength(value); index++) {
                items.add(toJson(Array.get(value, index)));
            }
            return items;
        } else if (value instanceof Number) {
            return new JsonPrimitive((Number) value);
        } else if (value instanceof Boolean) {
            return new JsonPrimitive((Boolean) value);
        }
        return new JsonPrimitive(value instanceof Enum ? ((Enum<?>) value).name() : value.toString());
    }
}
