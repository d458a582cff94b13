//! `func init`.

use func_stack::{function_json, project::Project};
use func_workload_sdk::{Init, Plan};

use crate::{app::RUNTIME, other_manifests, pyproject};

pub(crate) const EMPTY_APP: &str = "import logging\n\nimport azure.functions as func\n\napp = func.FunctionApp()\n";

pub(crate) fn init(request: &Init) -> Plan {
    let project = Project {
        runtime: RUNTIME,
        ignored_by_git: "# Python\n.venv/\n.python_packages/\n__pycache__/\n",
        left_out_of_packs: "/tests/\n",
        ..Project::default()
    };
    let mut plan = project.plan(request);
    // A new list would hide the one that the project has.
    if !request.directory.join(pyproject::FILE).exists() && other_manifests::find(&request.directory).is_none() {
        plan = plan.create("requirements.txt", "azure-functions\n");
    }
    // A function_app.py would hide the functions of a v1 app.
    let is_v1 = request.options.string("model") == Some("V1") || function_json::has_script(&request.directory, &["py"]);
    if is_v1 { plan } else { plan.create("function_app.py", EMPTY_APP) }
}
