package shop;

import java.util.function.Function;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;

@SpringBootApplication
public class Shop {
    @Bean
    Function<String, String> uppercase(@Value("${SIGNATURE}") String signature) {
        return text -> text.toUpperCase() + " " + signature;
    }
}
