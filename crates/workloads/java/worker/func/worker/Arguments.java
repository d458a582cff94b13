package func.worker;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.gson.JsonSyntaxException;
import com.google.gson.reflect.TypeToken;
import com.microsoft.azure.functions.HttpRequestMessage;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/** Turns the host's data into a parameter's type. It fails wherever Azure does, even where it could do better. */
final class Arguments {
    /** JSON as it was written, which converts a little differently from other text. */
    private static final class JsonText {
        final String text;

        JsonText(String text) {
            this.text = text;
        }
    }

    private Arguments() {}

    static Object convert(JsonElement data, byte[] attachment, Type type) {
        if (data.isJsonNull()) {
            return convert(null, type);
        }
        Map.Entry<String, JsonElement> only = data.getAsJsonObject().entrySet().iterator().next();
        switch (only.getKey()) {
            case "request":
                return request(only.getValue().getAsJsonObject(), attachment, type);
            case "bytes":
                return convert(slice(attachment, only.getValue()), type);
            case "string":
                return convert(only.getValue().getAsString(), type);
            default:
                return convert(new JsonText(only.getValue().getAsString()), type);
        }
    }

    static Type typeArgument(Type type) {
        return type instanceof ParameterizedType ? ((ParameterizedType) type).getActualTypeArguments()[0] : Object.class;
    }

    private static Class<?> rawClass(Type type) {
        return type instanceof Class ? (Class<?>) type : TypeToken.get(type).getRawType();
    }

    private static byte[] slice(byte[] attachment, JsonElement range) {
        int start = range.getAsJsonArray().get(0).getAsInt();
        return Arrays.copyOfRange(attachment, start, start + range.getAsJsonArray().get(1).getAsInt());
    }

    private static Object request(JsonObject fields, byte[] attachment, Type type) {
        if (rawClass(type) == Optional.class) {
            return Optional.of(request(fields, attachment, typeArgument(type)));
        } else if (rawClass(type) != HttpRequestMessage.class) {
            throw new ClassCastException("an HTTP trigger's parameter must be an HttpRequestMessage, not " + type.getTypeName());
        }
        byte[] bytes = slice(attachment, fields.get("body"));
        String media = Wire.text(fields.getAsJsonObject("headers"), "content-type").toLowerCase(Locale.ROOT);
        boolean isBinary = media.startsWith("application/octet-stream") || media.startsWith("multipart/");
        Object body = bytes.length == 0 ? null : isBinary ? bytes : withoutMark(new String(bytes, StandardCharsets.UTF_8));
        return new Request(fields, convert(body, typeArgument(type)));
    }

    private static String withoutMark(String text) {
        return text.startsWith("\uFEFF") ? text.substring(1) : text;
    }

    /** {@code value} is null, a String, a JsonText or bytes. */
    private static Object convert(Object value, Type type) {
        Class<?> raw = rawClass(type);
        if (raw == Optional.class) {
            return Optional.ofNullable(convert(value, typeArgument(type)));
        } else if (value == null) {
            return null;
        } else if (value instanceof byte[]) {
            return fromBytes((byte[]) value, type, raw);
        }
        String text = value instanceof JsonText ? ((JsonText) value).text : (String) value;
        if (raw == String.class) {
            return text;
        } else if (value instanceof JsonText) {
            return raw == String[].class ? strings(text) : fromJson(text, text, type, raw);
        }
        Number number = parseNumber(text, raw);
        return number != null ? number : fromJson(text, text, type, raw);
    }

    private static Object fromBytes(byte[] bytes, Type type, Class<?> raw) {
        if (raw == byte[].class) {
            return bytes;
        } else if (raw == Byte[].class) {
            Byte[] boxed = new Byte[bytes.length];
            Arrays.setAll(boxed, index -> bytes[index]);
            return boxed;
        }
        String text = new String(bytes, Charset.defaultCharset());
        return raw == String.class ? text : fromJson(text, bytes, type, raw);
    }

    /** Null if the class is not one of the numbers. */
    private static Number parseNumber(String text, Class<?> raw) {
        if (raw == int.class || raw == Integer.class) {
            return Integer.valueOf(text);
        } else if (raw == long.class || raw == Long.class) {
            return Long.valueOf(text);
        } else if (raw == short.class || raw == Short.class) {
            return Short.valueOf(text);
        } else if (raw == byte.class || raw == Byte.class) {
            return Byte.valueOf(text);
        } else if (raw == double.class || raw == Double.class) {
            return Double.valueOf(text);
        } else if (raw == float.class || raw == Float.class) {
            return Float.valueOf(text);
        }
        return null;
    }

    private static Object fromJson(String text, Object original, Type type, Class<?> raw) {
        Object value;
        try {
            // Only collections keep their type argument, so a Map<String, Order> holds maps.
            value = Collection.class.isAssignableFrom(raw) ? list(text, type) : Json.GSON.fromJson(text, raw);
        } catch (JsonSyntaxException error) {
            if (raw == byte[].class || raw == Byte[].class) {
                throw new ClassCastException("text cannot become bytes. Add `dataType = \"binary\"` to the binding,"
                        + " or send a request as application/octet-stream");
            }
            throw error;
        }
        if (value == null && !raw.isInstance(original)) {
            throw new ClassCastException("Cannot convert '" + text + "' to type " + type.getTypeName());
        }
        return value != null ? value : original;
    }

    private static Object list(String text, Type type) {
        if (!(typeArgument(type) instanceof Class)) {
            throw new ClassCastException("Azure cannot fill " + type.getTypeName() + ", whose items are generic. Use an array");
        }
        List<Object> items = new ArrayList<>();
        try {
            for (JsonElement item : JsonParser.parseString(text).getAsJsonArray()) {
                items.add(Json.GSON.fromJson(item, typeArgument(type)));
            }
        } catch (RuntimeException unfit) {
            try {
                return Json.GSON.fromJson(text, type);
            } catch (JsonSyntaxException stillUnfit) {
                return itemsAsText(text);
            }
        }
        if (!rawClass(type).isInstance(items)) {
            throw new ClassCastException("Azure cannot fill " + type.getTypeName() + ". Use a List");
        }
        return items;
    }

    private static String[] strings(String text) {
        try {
            return Json.GSON.fromJson(text, String[].class);
        } catch (JsonSyntaxException unfit) {
            return itemsAsText(text).toArray(new String[0]);
        }
    }

    private static List<String> itemsAsText(String text) {
        JsonArray array = JsonParser.parseString(text).getAsJsonArray();
        List<String> items = new ArrayList<>();
        array.forEach(item -> items.add(item.toString()));
        return items;
    }
}
