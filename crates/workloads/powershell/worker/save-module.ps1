# Saves a module, and those that it needs, in the current folder. The version is exact, or a NuGet range.
param([string] $Name, [string] $Version, [string] $Repository)

$ErrorActionPreference = 'Stop'
$ProgressPreference = 'SilentlyContinue'
try {
    $options = @{ Repository = $Repository; TrustRepository = $true; Prerelease = $Version.Contains('-'); Quiet = $true }
    Microsoft.PowerShell.PSResourceGet\Save-PSResource -Name $Name -Version $Version -Path . @options
} catch {
    [Console]::Error.WriteLine($_.Exception.Message)
    exit 1
}
