namespace Func.Worker;

/// <summary>The app's functions, and the process-wide surroundings that its scripts expect.</summary>
sealed class App
{
    readonly Dictionary<string, Function> functions = new(StringComparer.OrdinalIgnoreCase);

    public App(string root, string savedModules)
    {
        Root = root;
        var anyCase = new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive };
        Profile = Directory.EnumerateFiles(root, "profile.ps1", anyCase).FirstOrDefault();
        Modules = new ModulePath(root, savedModules);
        // Scripts may name these types, so they must be known before any is parsed.
        var accelerate = typeof(PSObject).Assembly.GetType("System.Management.Automation.TypeAccelerators")!.GetMethod("Add")!;
        accelerate.Invoke(null, [nameof(HttpRequestContext), typeof(HttpRequestContext)]);
        accelerate.Invoke(null, [nameof(HttpResponseContext), typeof(HttpResponseContext)]);
        if (string.IsNullOrWhiteSpace(Environment.GetEnvironmentVariable("AZUREPS_CHECK_FOR_UPGRADE")))
        {
            Environment.SetEnvironmentVariable("AZUREPS_CHECK_FOR_UPGRADE", "False");
        }
        WarnOfOlderVersionInAzure();
    }

    public string Root { get; }

    public string? Profile { get; }

    public ModulePath Modules { get; }

    /// <summary>What runs here and will not in Azure.</summary>
    public List<string> Warnings { get; } = [];

    public Function Find(string name) =>
        functions.GetValueOrDefault(name) ?? throw new InvalidOperationException("The function is not loaded.");

    /// <summary>Loads one function, or writes into its declaration why it cannot run.</summary>
    public void Load(JObject declaration)
    {
        try
        {
            var function = new Function(declaration, Root);
            functions[function.Name] = function;
            if (function.Takes("RetryContext") && declaration["retry"] is not JObject)
            {
                Warnings.Add(
                    $"In Azure every call of '{function.Name}' fails, since it takes `$RetryContext` and has no retry "
                    + "policy. Remove the parameter, or add `retry` to its function.json.");
            }
        }
        catch (Exception error)
        {
            declaration["error"] = error.Message;
        }
    }

    void WarnOfOlderVersionInAzure()
    {
        const string Setting = "FUNCTIONS_WORKER_RUNTIME_VERSION";
        var here = new Version(PSVersionInfo.PSVersion.Major, PSVersionInfo.PSVersion.Minor);
        if (Version.TryParse(Environment.GetEnvironmentVariable(Setting), out var asked) && asked < here)
        {
            Warnings.Add(
                $"The app runs on PowerShell {here} here, but `{Setting}` asks for {asked}, so what is newer than that "
                + "will fail in Azure. Raise the version here and in Azure, or run the app on the older `pwsh`.");
        }
    }
}
