//! Installing, packing, and the size of the executables.

use std::{
    fs,
    process::{Command, Stdio},
    time::Duration,
};

use anyhow::{Result, ensure};

use super::{Bench, compare, interleaved, memory, milliseconds, report};
use crate::shell::Run;

/// Measured in a run of its own, since looking takes time.
fn peak(command: &mut Command) -> Result<String> {
    let (mut child, mut peak) = (command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?, 0.0);
    while child.try_wait()?.is_none() {
        peak = memory(&child.id().to_string(), "VmHWM").max(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    ensure!(child.wait()?.success(), "the command failed");
    Ok(format!("{peak:.0} MiB"))
}

pub(super) fn install(bench: &Bench) -> Result<()> {
    bench.func("", "workload new big --language python").read()?;
    fs::write(bench.path("big/workload.json"), r#"{"kind": "content"}"#)?;
    let mut state = 1u64;
    for number in 0..10_000 {
        // Seven random bits a byte: it compresses a little, as real binaries do, to a package of about 200 MB.
        let random = std::iter::repeat_with(|| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 57) as u8
        });
        let folder = bench.path(&format!("big/tools/any/{}", number / 100));
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(number.to_string()), random.take(22_500).collect::<Vec<_>>())?;
    }
    bench.func("", "workload pack big --output big.nupkg").read()?;
    let install = || {
        let mut install = bench.func("", "workload install big.nupkg");
        install.env("FUNC_CLI_Workloads__Home", bench.path("output"));
        install
    };
    let clean = || bench.command("", "sh", "-c").arg("rm -rf output && sync").run();
    let [ours, theirs] = interleaved(
        5,
        [&mut || clean().and_then(|()| milliseconds(|| install().read())), &mut || {
            clean().and_then(|()| {
                milliseconds(|| {
                    bench.command("", "sh", "-c").arg("unzip -q big.nupkg -d output && sha512sum big.nupkg").read()
                })
            })
        }],
    )?;
    compare("Install 200 MB in 10,000 files", &ours, "`unzip` and `sha512sum`", &theirs, "ms", "at most 1");
    clean()?;
    report("Its peak memory", &peak(&mut install())?, "below 64 MiB");
    Ok(())
}

pub(super) fn pack(bench: &Bench) -> Result<()> {
    bench.copy("examples/apps/custom", "packed")?;
    bench.copy("node_modules", "packed/modules")?;
    let clean = || bench.command("", "rm", "-f theirs.zip").run();
    let pack = || bench.func("packed", "pack --output ../ours.zip");
    let [ours, theirs] = interleaved(
        5,
        [&mut || milliseconds(|| pack().read()), &mut || {
            clean().and_then(|()| milliseconds(|| bench.command("packed", "zip", "-qr ../theirs.zip .").read()))
        }],
    )?;
    let count = bench.command("", "unzip", "-Z1 ours.zip").read()?.lines().count();
    compare(&format!("Pack a `node_modules` of {count} files"), &ours, "`zip -qr`", &theirs, "ms", "at most 0.5");
    let megabytes = |name| fs::metadata(bench.path(name)).map(|file| file.len() as f64 / 1e6);
    compare(
        "The zip's size",
        &[megabytes("ours.zip")?],
        "`zip -qr`",
        &[megabytes("theirs.zip")?],
        "MB",
        "at most 1.05",
    );
    let once = peak(&mut pack())?;
    (1..10).try_for_each(|number| bench.command("packed", "ln", &format!("-s modules copy{number}")).run())?;
    report(
        "Its peak memory, and at ten times the files",
        &format!("{once}, {}", peak(&mut pack())?),
        "below 100 MiB, the same",
    );
    Ok(())
}

pub(super) fn size(bench: &Bench) -> Result<()> {
    let sizes = bench
        .executables
        .iter()
        .map(|path| Ok(fs::metadata(path)?.len() as f64 / 1e6))
        .collect::<Result<Vec<f64>>>()?;
    report("Size of `func`", &format!("{:.1} MB", sizes[0]), "at most 10 MB");
    report("With every bundled workload", &format!("{:.1} MB", sizes.iter().sum::<f64>()), "at most 45 MB");
    Ok(())
}
