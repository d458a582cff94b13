# Prints the entries of requirements.psd1 as JSON, each with its line, or else the first fault. It runs none of the file.
using namespace System.Management.Automation.Language

param([string] $Path)

$ErrorActionPreference = 'Stop'

function Exit-WithFault([int] $Line, [string] $Message) {
    @{ fault = @{ line = $Line; message = $Message } } | ConvertTo-Json -Compress -EscapeHandling EscapeNonAscii
    exit
}

$faults = $null
$table = [Parser]::ParseFile($Path, [ref] $null, [ref] $faults).Find({ $args[0] -is [HashtableAst] }, $false)
if ($faults) {
    Exit-WithFault $faults[0].Extent.StartLineNumber $faults[0].Message
}
if (-not $table) {
    Exit-WithFault 1 'it holds no hashtable'
}
$entries = foreach ($pair in $table.KeyValuePairs) {
    $line = $pair.Item1.Extent.StartLineNumber
    $name, $version = try { $pair.Item1.SafeGetValue(), $pair.Item2.SafeGetValue() } catch { $null }
    if ($name -isnot [string] -or $version -isnot [string] -or -not $name.Trim()) {
        Exit-WithFault $line 'a name and its version must be text in quotes'
    }
    @{ name = $name; version = $version; line = $line }
}
@{ entries = @($entries) } | ConvertTo-Json -Compress -EscapeHandling EscapeNonAscii
