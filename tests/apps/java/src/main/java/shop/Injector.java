package shop;

import com.microsoft.azure.functions.spi.inject.FunctionInstanceInjector;

public class Injector implements FunctionInstanceInjector {
    @Override
    public <T> T getInstance(Class<T> type) throws Exception {
        T instance = type.getConstructor().newInstance();
        if (instance instanceof Web) {
            ((Web) instance).origin = "the injector";
        }
        return instance;
    }
}
