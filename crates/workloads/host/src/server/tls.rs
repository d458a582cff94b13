use std::{path::Path, sync::Arc};

use anyhow::Result;
use func_files::{StagedFile, platform::Mode};
use func_workload_sdk::{Level, UserError};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio_rustls::TlsAcceptor;

use crate::system::Host;

pub(super) fn acceptor(host: &Host) -> Result<Option<TlsAcceptor>> {
    let path = match (host.options.flag("useHttps"), host.options.string("cert")) {
        (false, None) => return Ok(None),
        (false, Some(_)) => return Err(UserError::usage("`--cert` needs `--useHttps`").into()),
        (true, Some(path)) => path.into(),
        (true, None) => {
            let path = host.data_directory.join("localhost.pem");
            generate_once(&path)?;
            host.events.say(Level::Information, format!("Using the self-signed certificate {}", path.display()));
            path
        }
    };
    let pem = fs_err::read(&path)?;
    let chain: Vec<_> = CertificateDer::pem_slice_iter(&pem).flatten().collect();
    let key = PrivateKeyDer::from_pem_slice(&pem).ok().filter(|_| !chain.is_empty()).ok_or_else(|| {
        UserError::new(format!("{} does not hold a PEM certificate and its private key", path.display()))
            .hint("Convert a PFX file with `openssl pkcs12 -in cert.pfx -out cert.pem -nodes`")
    })?;
    let builder = ServerConfig::builder_with_provider(Arc::new(func_http_client::cryptography()))
        .with_safe_default_protocol_versions()?;
    let config = builder.with_no_client_auth().with_single_cert(chain, key);
    Ok(Some(
        Arc::new(config.map_err(|error| UserError::new(format!("{} cannot be used: {error}", path.display())))?).into(),
    ))
}

/// It is kept, so that a browser that was told to trust it goes on doing so.
fn generate_once(path: &Path) -> Result<()> {
    if !path.is_file() {
        let made = rcgen::generate_simple_self_signed(["localhost", "127.0.0.1", "::1"].map(str::to_owned))?;
        StagedFile::with_content(
            path,
            (made.cert.pem() + &made.signing_key.serialize_pem()).as_bytes(),
            Mode::Private,
        )?
        .commit()?;
    }
    Ok(())
}
