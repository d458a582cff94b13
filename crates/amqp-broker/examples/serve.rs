//! Runs the broker until its input ends: `serve PORT FOLDER`.

use anyhow::{Result, bail};
use func_amqp_broker::{Broker, Options};

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [port, folder] = &arguments[..] else { bail!("usage: serve PORT FOLDER") };
    let _broker =
        Broker::start(Options { address: ([127, 0, 0, 1], port.parse()?).into(), data_folder: folder.into() })?;
    std::io::copy(&mut std::io::stdin(), &mut std::io::sink())?;
    Ok(())
}
