//! Compiles the worker with the user's JDK, once for each source and JDK, and says how to start it.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use func_stack::Fingerprint;
use func_workload_sdk::{Context, Env, Worker, strings};

use crate::{jar::Jar, javac::Compilation, jdk::Jdk, libraries, lock, worker_files::WORKER};

pub(crate) const PROTOCOL: &str = "func-worker/1";
/// Those of Azure's worker that bear on an app.
const JVM_OPTIONS: [&str; 2] = ["-XX:TieredStopAtLevel=1", "-Djava.net.preferIPv4Stack=true"];
/// Joining strings in plain code spares each start the making of method handles.
const COMPILER_OPTIONS: [&str; 6] = ["--release", "11", "-encoding", "UTF-8", "-proc:none", "-XDstringConcat=inline"];
/// The worker together with its libraries, as in Azure.
const JAR: &str = "worker.jar";
/// Archives of loaded classes, with which a JVM starts in about half the time. Some JDKs cannot make them.
const WORKER_ARCHIVE: &str = "worker.jsa";
const JAVAC_ARCHIVE: &str = "javac.jsa";
/// Written last, so that a folder without it is one whose compilation was cut short.
const COMPLETE: &str = "complete";

pub(crate) struct Compiled {
    pub(crate) jdk: Jdk,
    folder: PathBuf,
    libraries: [PathBuf; 4],
}

impl Compiled {
    pub(crate) fn get(context: &Context, jdk: Jdk, app: &Path) -> Result<Self> {
        libraries::ensure(context, &jdk, app)?;
        let libraries = libraries::jars(context.data_directory());
        let key = WORKER.iter().fold(Fingerprint::default(), |key, (name, source)| key.text(name).text(source));
        let key = libraries.iter().fold(key, |key, jar| key.text(jar.as_os_str().as_encoded_bytes()));
        let folder = context.data_directory().join(format!("compiled-{}", &key.text(jdk.identity()).finish()[..16]));
        let compiled = Self { jdk, folder, libraries };
        if !compiled.is_complete() {
            // An archive holds its jars' paths, so the folder is filled in place, by one `func` at a time.
            let _turn = lock::wait_for(context, &compiled.folder.with_extension("lock"))?;
            if !compiled.is_complete() {
                compiled.compile(context)?;
            }
        }
        Ok(compiled)
    }

    fn is_complete(&self) -> bool {
        let size = self.folder.join(JAR).metadata().map(|jar| jar.len().to_string());
        size.is_ok_and(|size| std::fs::read_to_string(self.folder.join(COMPLETE)).is_ok_and(|noted| noted == size))
    }

    fn compile(&self, context: &Context) -> Result<()> {
        context.progress("Compiling the Java worker");
        let _ = std::fs::remove_dir_all(&self.folder);
        fs_err::create_dir_all(&self.folder)?;
        let unpacked = func_stack::unpack(context.data_directory(), WORKER)?;
        let sources: Vec<PathBuf> = WORKER.iter().map(|(name, _)| unpacked.join(name)).collect();
        let compile = |jvm| {
            let compilation = Compilation {
                program: &self.jdk.program("javac"),
                jvm,
                options: &strings(COMPILER_OPTIONS),
                classpath: &self.libraries,
                processors: &[],
                sources: sources.iter().map(PathBuf::as_path).collect(),
                folder: &self.folder,
            };
            compilation.run(context)
        };
        let classes = compile(vec![self.writing(JAVAC_ARCHIVE)]).or_else(|_| {
            let _ = std::fs::remove_file(self.folder.join(JAVAC_ARCHIVE));
            compile(Vec::new())
        })?;
        let (worker, sample) = classes.0.into_iter().partition(|(name, _)| name.starts_with("func/"));
        let mut worker = Jar(worker);
        for library in &self.libraries[..3] {
            worker.0.extend(Jar::read(library, |name| name.starts_with("com/"))?.0);
        }
        worker.write(&self.folder.join(JAR))?;
        self.rehearse(context, &Jar(sample))?;
        for entry in fs_err::read_dir(&self.folder)? {
            let _ = std::fs::File::open(entry?.path()).and_then(|file| file.sync_all());
        }
        let size = fs_err::metadata(self.folder.join(JAR))?.len();
        Ok(func_files::write_atomically(&self.folder.join(COMPLETE), size.to_string().as_bytes())?)
    }

    fn rehearse(&self, context: &Context, sample: &Jar) -> Result<()> {
        let sample_jar = self.folder.join("sample.jar");
        sample.write(&sample_jar)?;
        let mut java = Command::new(self.jdk.program("java"));
        java.args(JVM_OPTIONS).arg(self.writing(WORKER_ARCHIVE)).arg("-cp").arg(self.folder.join(JAR));
        java.arg("func.worker.Rehearsal").arg(sample_jar).current_dir(&self.folder);
        java.arg(libraries::unsigned(context.data_directory(), self.annotations()));
        if !context.capture(&mut java, None)?.status.success() {
            let _ = std::fs::remove_file(self.folder.join(WORKER_ARCHIVE));
        }
        Ok(())
    }

    fn writing(&self, archive: &str) -> String {
        format!("-XX:ArchiveClassesAtExit={}", self.folder.join(archive).display())
    }

    /// A JVM that cannot use an archive goes on without it, and need not say so.
    fn reading(&self, archive: &str) -> Vec<String> {
        let file = Some(self.folder.join(archive)).filter(|file| file.is_file());
        let options = file.map(|file| [format!("-XX:SharedArchiveFile={}", file.display()), "-Xlog:cds*=off".into()]);
        options.into_iter().flatten().collect()
    }

    /// Apps on a library older than 3.0 are staged without it.
    pub(crate) fn annotations(&self) -> &Path {
        &self.libraries[3]
    }

    pub(crate) fn javac_jvm(&self) -> Vec<String> {
        self.reading(JAVAC_ARCHIVE)
    }

    /// `launch` is the file that describes the app to the worker.
    pub(crate) fn command(&self, launch: &Path, env: &Env) -> Worker {
        let mut args = [strings(JVM_OPTIONS), self.reading(WORKER_ARCHIVE)].concat();
        args.extend(words(&func_stack::setting(env, "JAVA_OPTS").unwrap_or_default()));
        let [jar, launch, java] =
            [&self.folder.join(JAR), launch, &self.jdk.program("java")].map(|path| path.display().to_string());
        args.extend(["-cp".into(), jar, "func.worker.Main".into(), launch]);
        Worker { protocol: PROTOCOL.into(), command: java, args }
    }
}

/// Splits at spaces outside double quotes, as Microsoft's host does.
fn words(text: &str) -> Vec<String> {
    let mut is_quoted = false;
    let pieces = text.split(|character: char| {
        is_quoted ^= character == '"';
        character.is_whitespace() && !is_quoted
    });
    pieces.filter(|piece| !piece.is_empty()).map(|piece| piece.replace('"', "")).collect()
}
