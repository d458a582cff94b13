# Prints PowerShell's version, and compiles the worker for it unless it is too old. So this must parse on any version.
# The folder is named for the source, and the assembly for the version, since it works on no older one.
param([string] $Destination = "$PSScriptRoot/worker-$($PSVersionTable.PSVersion).dll", [switch] $Strict)

$ErrorActionPreference = 'Stop'
$version = $PSVersionTable.PSVersion
"PowerShell $version"
if ([version] "$($version.Major).$($version.Minor)" -lt '7.4' -or [IO.File]::Exists($Destination)) {
    return
}

# Naming any reference drops the default ones.
$references = [IO.Directory]::GetFiles("$PSHOME/ref", '*.dll') + @(
    "$PSHOME/System.Management.Automation.dll"
    "$PSHOME/Microsoft.PowerShell.Commands.Utility.dll"
    "$PSHOME/Newtonsoft.Json.dll"
)
# C# 12 is what 7.4 has. 1701 and 1702 say that a library was built for an older .NET.
$options = '-langversion:12', '-nullable:enable', '-optimize+', '-nowarn:1701,1702'
$options += if ($Strict) { '-warn:9999', '-warnaserror+' } else { '-warn:0' }
$sources = [IO.Directory]::GetFiles("$PSScriptRoot/source", '*.cs')

# A failed compile leaves an empty file, and another start may be compiling too, so only a whole one is moved into place.
$staged = "$Destination.$([guid]::NewGuid()).tmp"
try {
    Push-Location -LiteralPath ([IO.Path]::GetDirectoryName($staged))
    # The cmdlet takes this name for a pattern, which the folder's name must stay out of.
    $name = [IO.Path]::GetFileName($staged)
    Add-Type -LiteralPath $sources -ReferencedAssemblies $references -CompilerOptions $options -OutputAssembly $name
    $written = [IO.File]::OpenWrite($staged)
    $written.Flush($true)
    $written.Dispose()
    try {
        [IO.File]::Move($staged, $Destination)
    } catch [IO.IOException] {
        if (-not [IO.File]::Exists($Destination)) { throw }
    }
} finally {
    Pop-Location
    [IO.File]::Delete($staged)
}
