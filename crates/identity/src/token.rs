use std::time::{Duration, SystemTime};

/// It has no `Debug`, so that it cannot reach a log by accident.
#[derive(Clone)]
pub struct Token {
    pub secret: String,
    pub expires: SystemTime,
}

/// Every source gives a token at least this long, so it is assumed where none is stated.
const SHORTEST_LIFE: Duration = Duration::from_secs(300);
const LONGEST_LIFE: Duration = Duration::from_secs(24 * 3600);

impl Token {
    /// Reads the answer of Entra, a managed identity, `az` or `azd`, which each name the fields in their own way.
    pub(crate) fn from_json(answer: &[u8]) -> Option<Self> {
        let answer: serde_json::Value = serde_json::from_slice(answer).ok()?;
        let secret = ["access_token", "accessToken", "token"].iter().find_map(|key| answer[key].as_str())?;
        let number = |key: &str| answer[key].as_u64().or_else(|| answer[key].as_str()?.parse().ok());
        let moment = number("expires_on")
            .and_then(|seconds| SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds)))
            .or_else(|| Some(answer["expiresOn"].as_str()?.parse::<jiff::Timestamp>().ok()?.into()));
        let now = SystemTime::now();
        let life = number("expires_in")
            .map(Duration::from_secs)
            .or_else(|| Some(moment?.duration_since(now).unwrap_or_default()));
        let expires = now + life.unwrap_or(SHORTEST_LIFE).min(LONGEST_LIFE);
        let fits_a_header = !secret.is_empty() && secret.bytes().all(|byte| byte.is_ascii_graphic());
        fits_a_header.then(|| Self { secret: secret.to_owned(), expires })
    }

    pub(crate) fn life_left(&self) -> Duration {
        self.expires.duration_since(SystemTime::now()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_source_has_its_own_words_for_the_expiry() {
        let in_an_hour = jiff::Timestamp::now() + Duration::from_secs(3600);
        for (answer, minutes) in [
            (json!({ "access_token": "t", "expires_in": 3600 }), Some(60)),
            (json!({ "access_token": "t", "expires_on": in_an_hour.as_second().to_string() }), Some(60)),
            (json!({ "accessToken": "t", "expires_on": in_an_hour.as_second() }), Some(60)),
            (json!({ "accessToken": "t", "expiresOn": "2031-01-01 10:00:00.000000" }), Some(5)),
            (json!({ "token": "t", "expiresOn": in_an_hour.to_string() }), Some(60)),
            (json!({ "token": "t", "expires_in": u64::MAX }), Some(24 * 60)),
            (json!({ "token": "two\nlines" }), None),
            (json!([]), None),
        ] {
            let token = Token::from_json(answer.to_string().as_bytes());
            assert_eq!(token.map(|token| (token.life_left().as_secs() + 30) / 60), minutes, "{answer}");
        }
    }
}
