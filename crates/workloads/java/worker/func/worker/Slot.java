package func.worker;

import com.microsoft.azure.functions.OutputBinding;
import java.lang.annotation.Annotation;
import java.lang.reflect.Parameter;
import java.lang.reflect.Type;

/** A parameter of a function, and where its value comes from. */
final class Slot {
    enum Source { OUTPUT, INPUT, TRIGGER_DATA, CONTEXT }

    final Parameter parameter;
    final Type type;
    final Source source;
    /** The binding's name, or the key in the trigger's data. */
    final String name;
    final boolean hasImplicitOutput;

    Slot(Parameter parameter) {
        this.parameter = parameter;
        type = parameter.getParameterizedType();
        String binding = null;
        boolean isImplicit = false;
        for (Annotation annotation : parameter.getAnnotations()) {
            Class<?> kind = annotation.annotationType();
            Annotation custom = Annotations.find(kind, "CustomBinding");
            // A later annotation of the library wins even if it has no name, as with a trailing @BindingName.
            if (kind.getName().startsWith(Annotations.PACKAGE)) {
                binding = Annotations.text(annotation, "name");
            }
            if (binding == null && custom != null) {
                String own = Annotations.text(annotation, "name");
                binding = own != null ? own : Annotations.text(custom, "name");
            }
            isImplicit |= "true".equals(Annotations.text(Annotations.find(kind, "HasImplicitOutput"), "value"));
        }
        hasImplicitOutput = isImplicit;
        String key = Annotations.text(Annotations.find(parameter, "BindingName"), "value");
        name = binding != null ? binding : key;
        if (OutputBinding.class.isAssignableFrom(parameter.getType())) {
            source = Source.OUTPUT;
        } else if (name == null || name.isEmpty()) {
            source = Source.CONTEXT;
        } else {
            source = binding != null ? Source.INPUT : Source.TRIGGER_DATA;
        }
    }

    boolean hasAnnotation(String simpleName) {
        for (Annotation annotation : parameter.getAnnotations()) {
            if (annotation.annotationType().getSimpleName().equals(simpleName)) {
                return true;
            }
        }
        return false;
    }
}
