use anyhow::{Result, anyhow};
use ring::rand::{SystemRandom, generate};

/// A GUID that nobody can guess.
pub fn random_id() -> Result<String> {
    let random = generate::<[u8; 16]>(&SystemRandom::new()).map_err(|_| anyhow!("the system gave no random bytes"))?;
    let bits = u128::from_be_bytes(random.expose()) & !(0xf << 76 | 0x3 << 62) | 0x4 << 76 | 0x2 << 62;
    let mut text = format!("{bits:032x}");
    [20, 16, 12, 8].into_iter().for_each(|position| text.insert(position, '-'));
    Ok(text)
}
