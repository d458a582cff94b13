# Starts the worker. It calls no cmdlet, since finding the first one would slow every start.
param([string] $SavedModules)

$assembly = "$PSScriptRoot/worker-$($PSVersionTable.PSVersion).dll"
if (-not [IO.File]::Exists($assembly)) {
    $null = & "$PSScriptRoot/compile.ps1"
}
$null = [Reflection.Assembly]::LoadFrom($assembly)
[Func.Worker.Program]::Run($SavedModules)
