use anyhow::Result;
use func_project::{LocalSettings, Section};
use func_protocol::UserError;
use serde_json::json;

use crate::{
    args::{SettingArgs, SettingsCommand},
    edit_lock,
    hints::nearby,
    session::Session,
    ui::{self, Table, prompt},
};

pub(super) async fn run(session: &Session, command: SettingsCommand) -> Result<i32> {
    let project = session.project(None)?;
    // Read at once, so that a broken file fails before a prompt.
    let settings = LocalSettings::read(&project)?;
    let read_for_edit = async || anyhow::Ok((edit_lock::acquire(&project).await?, LocalSettings::read(&project)?));
    let section =
        |setting: &SettingArgs| if setting.connection_string { Section::ConnectionStrings } else { Section::Values };
    match command {
        SettingsCommand::Add { setting, value } => {
            if !nearby::is_project(&project) {
                let error = UserError::new(format!("`{}` is not in a Functions project", project.display()));
                let usual = || "Change to the folder that holds host.json, or run `func init`".to_owned();
                return Err(error.hint(nearby::advice(&project).unwrap_or_else(usual)).into());
            }
            if setting.name.is_empty() || setting.name.contains('=') {
                return Err(UserError::usage("a setting's name cannot be empty or hold `=`")
                    .hint("Run `func settings add NAME VALUE`")
                    .into());
            }
            let value = match value {
                Some(value) => value,
                None if prompt::is_possible() => prompt::secret(&format!("Value of {}", setting.name)).await?,
                None => {
                    return Err(UserError::usage("`<VALUE>` is required")
                        .hint("Run `func settings add NAME VALUE`")
                        .into());
                }
            };
            let (_editing, mut settings) = read_for_edit().await?;
            settings.set(section(&setting), &setting.name, &value)?;
            settings.save()?;
            ui::done("Set", &setting.name);
        }
        SettingsCommand::Delete(setting) => {
            let (_editing, mut settings) = read_for_edit().await?;
            if settings.remove(section(&setting), &setting.name)? {
                settings.save()?;
                ui::done("Removed", &setting.name);
            } else {
                ui::status(format_args!("`{}` is not in {}", setting.name, section(&setting).key()));
            }
        }
        // An encrypted file has been refused by now.
        SettingsCommand::Decrypt => ui::status("Nothing to do: the settings are not encrypted"),
        SettingsCommand::List { show_value, json } => list(&settings, show_value, json)?,
    }
    Ok(0)
}

fn list(settings: &LocalSettings, show_values: bool, as_json: bool) -> Result<()> {
    let of = |section: Section| {
        settings.entries(section).into_iter().map(move |(name, value)| (section, name, show_values.then_some(value)))
    };
    let entries = of(Section::Values).chain(of(Section::ConnectionStrings));
    if as_json {
        return ui::json(
            &entries
                .map(|(section, name, value)| json!({ "name": name, "section": section.key(), "value": value }))
                .collect::<Vec<_>>(),
        );
    }
    let mut table = Table::new(&["NAME", "SECTION", "VALUE"]);
    entries.for_each(|(section, name, value)| table.row(&[&name, section.key(), value.as_deref().unwrap_or("*****")]));
    table.print();
    Ok(())
}
