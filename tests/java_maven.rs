//! Java apps that the real Maven builds: the templates, saves, several modules, Kotlin, Spring, and staged folders.

use std::io::{Read, Write};

use crate::support::*;

const LIBRARY: &str = "<dependency><groupId>com.microsoft.azure.functions</groupId>\
    <artifactId>azure-functions-java-library</artifactId><version>3.1.0</version></dependency>";
const HOST_JSON: &str = r#"{ "version": "2.0" }"#;

fn pom(name: &str, rest: &str) -> String {
    format!(
        "<project><modelVersion>4.0.0</modelVersion><groupId>shop</groupId><artifactId>{name}</artifactId>\
         <version>1</version><properties><maven.compiler.source>11</maven.compiler.source>\
         <maven.compiler.target>11</maven.compiler.target></properties>{rest}</project>"
    )
}

#[test]
fn every_template_fires_and_the_staged_folder_runs_as_it_is() {
    let storage = Storage::for_java();
    let sandbox = &storage.sandbox;
    sandbox.func("init --stack java --no-bundle").ok();
    sandbox.func("settings delete AzureWebJobsStorage").ok();
    for template in ["http", "timer", "queue", "blob"] {
        sandbox.func(&format!("new -t {template} -n my-{template}")).ok();
    }
    let fire_all = |app: &App, size: usize| {
        assert_eq!(app.get("/api/my-http?name=Ada").text(), "Hello, Ada!");
        storage.client(&format!("send('items', 'round {size}'); upload('uploads', 'b{size}', b'\\xff' * {size})"));
        send(app.port, "POST /admin/functions/my-timer", &[("Content-Type", "application/json")], b"{}");
        app.wait_for(&format!("Message: round {size}"));
        app.wait_for(&format!("A blob of {size} bytes arrived"));
        app.wait_for("The timer fired: {");
    };
    let app = storage.start();
    fire_all(&app, 3);
    assert!(!sandbox.has("target/azure-functions"));
    app.process.stop(libc::SIGINT).never_says("Azure will");

    // With no bundle, the plug-in would call `func extensions install`.
    sandbox.stand_in("func", "exit 1").func("pack").ok();
    assert_has(&crate::pack::names(sandbox, "app.zip").join(" "), &["app-1.0.0.jar", "my-blob/function.json"]);

    // The plug-in's own goal starts `func` in the staged folder, and asks for a debugger in its own way.
    let (port, debugger) = (free_port(), free_port());
    sandbox.remove("../bin/func");
    sandbox.link("../bin/func", env!("CARGO_BIN_EXE_func"));
    let agent = format!("-DlocalDebugConfig=transport=dt_socket,server=y,suspend=n,address=127.0.0.1:{debugger}");
    let goal =
        sandbox.command(&format!("mvn --batch-mode azure-functions:run -DenableDebug -DfuncPort={port} {agent}"));
    let app = App { process: storage.connected(goal).spawn(), port };
    app.wait_for("Listening on http");
    fire_all(&app, 4);
    let (mut stream, mut echo) = (std::net::TcpStream::connect(("127.0.0.1", debugger)).unwrap(), [0; 14]);
    stream.write_all(b"JDWP-Handshake").and_then(|()| stream.read_exact(&mut echo)).unwrap();
    assert_eq!(&echo, b"JDWP-Handshake");
}

#[test]
fn several_modules_build_with_the_least_work() {
    let sandbox = Sandbox::with("host java");
    let words = "<dependency><groupId>shop</groupId><artifactId>words</artifactId><version>1</version></dependency>";
    let modules = "<packaging>pom</packaging><modules><module>my words</module><module>api</module></modules>";
    let answer =
        r#"Words.HELLO + System.getenv("NAME") + new String(Greet.class.getResourceAsStream("/end").readAllBytes())"#;
    let (constant, greet) = ("my words/src/main/java/Words.java", "api/src/main/java/Greet.java");
    sandbox.spy_on("mvn").write("pom.xml", pom("all", modules));
    sandbox.write("api/pom.xml", pom("api", &format!("<dependencies>{LIBRARY}{words}</dependencies>")));
    sandbox.write(constant, r#"public class Words { public static final String HELLO = "Hello, "; }"#);
    sandbox.write("my words/src/main/java/Shared.java", java_function("Shared", "\"shared\""));
    sandbox.write("my words/pom.xml", pom("words", &format!("<dependencies>{LIBRARY}</dependencies>")));
    sandbox.write(greet, java_function("Greet", answer)).write("api/src/main/resources/end", "!");
    sandbox.write("api/host.json", HOST_JSON).write("api/local.settings.json", r#"{ "Values": { "NAME": "Ada" } }"#);

    // Two starts race for the worker and the build, one from the root and one from the module.
    let racing = sandbox.func("start --port 0").within("api").spawn();
    let app = sandbox.func("start").serve();
    racing.wait_for("Listening on");
    let said = racing.stop(libc::SIGINT).text() + &app.log();
    assert_eq!([said.matches("Compiling the Java").count(), said.matches("Building with").count()], [1, 1], "{said}");
    assert_has(&said, &["cannot be packed for Azure"]);
    assert_eq!([app.get("/api/Greet").text(), app.get("/api/Shared").text()], ["Hello, Ada!", "shared"]);

    let builds = sandbox.runs_of("mvn");
    sandbox.replace(constant, "Hello", "Welcome");
    app.wait_for_answer("/api/Greet", "Welcome, Ada!");
    sandbox.replace(greet, "return ", "return missing + ");
    app.wait_for("Greet.java:6: error: cannot find symbol");
    assert_eq!(app.get("/api/Greet").text(), "Welcome, Ada!");
    sandbox.remove("my words/src/main/java/Shared.java");
    sandbox.replace(greet, "missing", "\"> \"");
    app.wait_for_answer("/api/Greet", "> Welcome, Ada!");
    assert_eq!((app.get("/api/Shared").status(), sandbox.runs_of("mvn")), (404, builds));

    sandbox.write("api/src/main/resources/end", "?");
    app.wait_for_answer("/api/Greet", "> Welcome, Ada?");
    app.process.stop(libc::SIGINT);
    for start in ["start", "start --no-build"] {
        assert_eq!(sandbox.func(start).serve().get("/api/Greet").text(), "> Welcome, Ada?");
    }
    assert_eq!(sandbox.runs_of("mvn"), builds + 1);

    sandbox.remove("api/target");
    sandbox.replace(greet, "return ", "return missing + ");
    sandbox.func("start --port 0").fails(&["Greet.java:[6,", "Fix what is reported above"]);
    sandbox.write("my words/host.json", HOST_JSON).func("start --port 0").fails(&["api, my words", "one of them"]);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn kotlin_runs_and_leaves_no_daemon() {
    let sandbox = Sandbox::with("host java");
    let kotlin = |name: &str| {
        format!("<groupId>org.jetbrains.kotlin</groupId><artifactId>{name}</artifactId><version>2.2.21</version>")
    };
    let build = format!(
        "<dependencies>{LIBRARY}<dependency>{}</dependency></dependencies><build>\
         <sourceDirectory>src/main/kotlin</sourceDirectory><plugins><plugin>{}\
         <executions><execution><goals><goal>compile</goal></goals></execution></executions></plugin></plugins></build>",
        kotlin("kotlin-stdlib"),
        kotlin("kotlin-maven-plugin")
    );
    let source = r#"
        import com.microsoft.azure.functions.*
        import com.microsoft.azure.functions.annotation.*
        data class Guest(val name: String)
        class Greeter {
            @FunctionName("greet")
            fun greet(@HttpTrigger(name = "r") request: HttpRequestMessage<Guest>) = Guest("Dr " + request.body.name)
            @FunctionName("later")
            suspend fun later(@HttpTrigger(name = "r") request: HttpRequestMessage<String>) = "never"
        }"#;
    sandbox
        .write("pom.xml", pom("app", &build))
        .write("host.json", HOST_JSON)
        .write("src/main/kotlin/Greeter.kt", source);
    let app = sandbox.func("start").serve();
    assert_eq!(app.post("/api/greet", r#"{"name": "Ada"}"#).json(), json!({ "name": "Dr Ada" }));
    assert!(sandbox.processes().values().all(|line| !line.contains("KotlinCompileDaemon")));
    assert_has(&app.process.stop(libc::SIGINT).stdout, &["Function later is not running", "`runBlocking`"]);
    sandbox.assert_nothing_is_left_running();
}

#[test]
fn spring_cloud_function_runs_with_its_files_among_the_resources() {
    let sandbox = Sandbox::with("host java");
    let app = sandbox.copy("tests/apps/java-spring").func("start").serve();
    assert_eq!(app.post("/spring/shout", "hello").text(), "HELLO from the settings");
}

#[test]
fn a_missing_or_old_jdk_gets_a_way_out() {
    let sandbox = Sandbox::with("host java");
    sandbox.func("init --stack java").ok();
    let start = || sandbox.func("start --port 0");
    start().without("JAVA_HOME").env("PATH", sandbox.path("../bin")).fails(&["`java` is not on PATH", "Install a JDK"]);
    let with_home = || start().env("JAVA_HOME", sandbox.path("../jdk"));
    with_home().fails(&["has no bin/java", "unset it"]);
    sandbox.write("../jdk/bin/java", "").write("../jdk/release", "JAVA_VERSION=\"1.8.0_392\"");
    with_home().fails(&["holds Java 8", "version 11 or later"]);
    sandbox.write("../jdk/release", "JAVA_VERSION=\"21.0.1\"");
    with_home().fails(&["without `javac`"]);
    // A version manager's launcher has no `release` beside it, and is asked.
    sandbox.stand_in("java", "echo '    java.home = /old/jre\n    java.version = 1.8.0' >&2");
    start().without("JAVA_HOME").fails(&["`/old` holds Java 8"]);
}
