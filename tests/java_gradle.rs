//! Java apps that the real Gradle builds. Microsoft's plug-in is only on Gradle's own portal, so a script plays it.

use crate::support::*;

/// Like the real one, it reads `allowTelemetry` once the project is evaluated, and stages the jar that it finds.
const BUILD: &str = r#"
plugins { id 'java' }
repositories { mavenCentral() }
dependencies {
    implementation 'com.microsoft.azure.functions:azure-functions-java-library:3.1.0'
    implementation project(':words')
}
compileJava.options.compilerArgs << '-parameters'
class Azure { Boolean allowTelemetry = true; Object runtime }
def azure = extensions.create('azurefunctions', Azure)
afterEvaluate { assert !azure.allowTelemetry }
tasks.register('azureFunctionsPackage') {
    doLast {
        copy { from 'host.json', 'build/libs'; into 'build/azure-functions/shop' }
        file('build/azure-functions/shop/Greet').mkdirs()
        file('build/azure-functions/shop/Greet/function.json').text = '{"scriptFile": "../api.jar"}'
    }
}
"#;

#[test]
fn several_modules_start_from_the_root_save_without_gradle_and_pack() {
    let sandbox = Sandbox::with("host java");
    let answer =
        r#"Words.hello() + Greet.class.getMethod("run", HttpRequestMessage.class).getParameters()[0].getName()"#;
    let words = "words/src/main/java/Words.java";
    sandbox.spy_on("gradle").write("settings.gradle", "include 'api', 'words'");
    sandbox.write("words/build.gradle", "plugins { id 'java-library' }").write("api/build.gradle", BUILD);
    sandbox.write(words, r#"public class Words { public static String hello() { return "Hello, "; } }"#);
    sandbox.write("api/src/main/java/Greet.java", java_function("Greet", answer));
    sandbox.write("api/host.json", r#"{ "version": "2.0" }"#);
    sandbox.write("gradle.properties", "org.gradle.jvmargs=-XX:TieredStopAtLevel=1");
    // With no local repository of Maven's, Gradle also fetches the worker's libraries.
    let gradle_home =
        std::env::var_os("GRADLE_USER_HOME").unwrap_or(std::env::home_dir().unwrap().join(".gradle").into());
    let func = |line| sandbox.func(line).env("HOME", sandbox.path("../user")).env("GRADLE_USER_HOME", &gradle_home);

    let app = func("start").serve();
    assert_eq!(app.get("/api/Greet").text(), "Hello, request");
    assert!(sandbox.processes().values().all(|line| !line.contains("GradleDaemon")));
    sandbox.replace(words, "Hello", "Welcome");
    app.wait_for_answer("/api/Greet", "Welcome, request");
    app.process.stop(libc::SIGINT).never_says("cannot be packed");
    assert_eq!(func("start").serve().get("/api/Greet").text(), "Welcome, request");
    assert_eq!(sandbox.runs_of("gradle"), 2);

    func("pack").ok();
    assert_eq!(crate::pack::names(&sandbox, "app.zip"), ["Greet/function.json", "api.jar", "host.json"]);
    sandbox.assert_nothing_is_left_running();
}
