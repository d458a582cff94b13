//! What `func start --list` prints.

use anyhow::Result;
use func_protocol::Function;

use crate::ui;

pub(super) fn print(functions: &[Function], as_json: bool) -> Result<()> {
    if as_json {
        return ui::json(&functions);
    }
    ui::write_stdout(ui::function_list(functions).trim_start_matches('\n'));
    Ok(())
}
