package func.worker;

import com.microsoft.azure.functions.internal.spi.middleware.Middleware;
import com.microsoft.azure.functions.internal.spi.middleware.MiddlewareChain;
import com.microsoft.azure.functions.internal.spi.middleware.MiddlewareContext;
import com.microsoft.azure.functions.spi.inject.FunctionInstanceInjector;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.ServiceLoader;

/** The middleware and the instance injector by which frameworks take part in a call. */
final class Extensions {
    private final ClassLoader loader;
    private final List<Middleware> chain = new ArrayList<>();
    private final FunctionInstanceInjector injector;

    Extensions(ClassLoader loader) {
        this.loader = loader;
        ServiceLoader.load(Middleware.class, loader).forEach(chain::add);
        chain.add((context, rest) -> invoke((Call) context));
        Iterator<FunctionInstanceInjector> injectors = ServiceLoader.load(FunctionInstanceInjector.class, loader).iterator();
        injector = injectors.hasNext() ? injectors.next() : null;
        if (injectors.hasNext()) {
            throw new IllegalStateException("Azure allows one FunctionInstanceInjector, and the app has both "
                    + injector.getClass().getName() + " and " + injectors.next().getClass().getName());
        }
    }

    void run(Call call) throws Exception {
        Iterator<Middleware> remaining = chain.iterator();
        // Azure gives the app's loader to the function alone, and not to the middleware around it.
        Thread.currentThread().setContextClassLoader(ClassLoader.getSystemClassLoader());
        new MiddlewareChain() {
            @Override
            public void doNext(MiddlewareContext context) throws Exception {
                if (remaining.hasNext()) {
                    remaining.next().invoke(context, this);
                }
            }
        }.doNext(call);
    }

    /** Middleware expects the app's exceptions inside an InvocationTargetException, so they are left there. */
    private void invoke(Call call) throws Exception {
        Thread.currentThread().setContextClassLoader(loader);
        try {
            Method method = call.function.method;
            Object[] arguments = call.arguments();
            Object instance = Modifier.isStatic(method.getModifiers()) ? null : instanceOf(method.getDeclaringClass());
            call.updateReturnValue(method.invoke(instance, arguments));
        } finally {
            Thread.currentThread().setContextClassLoader(ClassLoader.getSystemClassLoader());
        }
    }

    private Object instanceOf(Class<?> owner) throws Exception {
        if (injector != null) {
            return injector.getInstance(owner);
        }
        try {
            return owner.getConstructor().newInstance();
        } catch (NoSuchMethodException missing) {
            throw new InstantiationException(
                    owner.getName() + " needs a public constructor without parameters, or its function must be static");
        }
    }
}
