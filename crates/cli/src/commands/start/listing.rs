//! What `func start --list` prints.

use anyhow::Result;
use func_protocol::{Function, UserError};

use crate::{args::StartArgs, ui};

pub(super) fn print(functions: &[Function], args: &StartArgs) -> Result<i32> {
    if args.wants_json() {
        ui::json(&functions)?;
    } else {
        ui::write_stdout(ui::function_list(functions).trim_start_matches('\n'));
    }
    let dead = functions.iter().filter(|function| function.error.is_some() && !function.disabled);
    let dead: Vec<&str> = dead.map(|function| function.name.as_str()).collect();
    if args.fail_on_error && !dead.is_empty() {
        return Err(UserError::new(format!("not every function can run: {}", dead.join(", "))).into());
    }
    Ok(0)
}
