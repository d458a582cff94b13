//! Questions, asked only when stdin and stderr are terminals.

use std::{
    io::{self, IsTerminal},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use anyhow::Result;
use dialoguer::{Confirm, Input, Password, Select, theme::ColorfulTheme};
use func_protocol::UserError;

static IS_FORBIDDEN: AtomicBool = AtomicBool::new(false);

/// From now on, behaves as if there were no terminal.
pub(crate) fn forbid() {
    IS_FORBIDDEN.store(true, Relaxed);
}

pub(crate) fn is_possible() -> bool {
    !IS_FORBIDDEN.load(Relaxed) && io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// The position of the chosen item.
pub(crate) async fn select(question: &str, items: impl IntoIterator<Item = impl AsRef<str>>) -> Result<usize> {
    let items: Vec<String> = items.into_iter().map(|item| super::one_line(item.as_ref())).collect();
    ask(question, move |theme, question| {
        Select::with_theme(theme).with_prompt(question).items(items).default(0).interact_opt()
    })
    .await
}

/// The default is yes.
pub(crate) async fn agree(question: &str) -> Result<bool> {
    ask(question, |theme, question| Confirm::with_theme(theme).with_prompt(question).default(true).interact_opt()).await
}

/// The default is no.
pub(crate) async fn confirm(question: &str) -> Result<bool> {
    ask(question, |theme, question| Confirm::with_theme(theme).with_prompt(question).default(false).interact_opt())
        .await
}

pub(crate) async fn text(question: &str, default: Option<String>) -> Result<String> {
    ask(question, move |theme, question| {
        let input = Input::with_theme(theme).with_prompt(question);
        default.iter().fold(input, |input, default| input.default(super::one_line(default))).interact_text().map(Some)
    })
    .await
}

pub(crate) async fn secret(question: &str) -> Result<String> {
    ask(question, |theme, question| Password::with_theme(theme).with_prompt(question).interact().map(Some)).await
}

/// Waits on another thread, so that signals are still heard.
async fn ask<T: Send + 'static>(
    question: &str,
    interact: impl FnOnce(&ColorfulTheme, String) -> dialoguer::Result<Option<T>> + Send + 'static,
) -> Result<T> {
    let question = super::one_line(question);
    super::progress::keep_quiet();
    let answer = tokio::task::spawn_blocking(move || interact(&ColorfulTheme::default(), question)).await?;
    answer.ok().flatten().ok_or_else(|| {
        super::restore_terminal();
        UserError::new("cancelled").exit_code(130).into()
    })
}
