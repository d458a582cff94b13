namespace Func.Worker;

/// <summary>Where modules are found, and which of those places Azure will lack.</summary>
sealed class ModulePath
{
    const string Variable = "PSModulePath";

    readonly string[] deployed;
    readonly string[] onlyHere;

    /// <summary>Puts the app's modules before the machine's, since in Azure only the app's are there.</summary>
    public ModulePath(string root, string savedModules)
    {
        var inherited = Split(Environment.GetEnvironmentVariable(Variable));
        var own = Split(savedModules).Append(Path.Join(root, "Modules")).ToArray();
        // The defaults stay, or opening a runspace would put them back in front.
        Environment.SetEnvironmentVariable(Variable, string.Join(Path.PathSeparator, own.Concat(inherited)));
        deployed = [.. own, root, Path.GetDirectoryName(typeof(PSObject).Assembly.Location)!, Environment.SystemDirectory];
        onlyHere = inherited;
    }

    public void WarnIfOnlyHere(PSModuleInfo module, Log log)
    {
        bool Holds(string folder) =>
            folder != "" && module.Path.StartsWith(Path.TrimEndingDirectorySeparator(folder) + Path.DirectorySeparatorChar);
        if (module.Path != null && !deployed.Any(Holds) && onlyHere.FirstOrDefault(Holds) is string folder)
        {
            log.WarnAboutAzure(
                $"The module '{module.Name}' comes from {folder}, so Azure will not find it. List it in "
                + $"requirements.psd1, or run `Save-Module {module.Name} -Path Modules` in the app.");
        }
    }

    static string[] Split(string? folders) =>
        (folders ?? "").Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries);
}
