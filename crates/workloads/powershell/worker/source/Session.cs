using Microsoft.PowerShell.Commands;

namespace Func.Worker;

/// <summary>One runspace, which runs one call at a time on the thread that opened it.</summary>
sealed class Session
{
    static readonly InitialSessionState Template = MakeTemplate();
    // Given by type, so that nothing in the app can take their place.
    static readonly CmdletInfo OutLog = new("Out-FunctionLog", typeof(OutFunctionLog));
    static readonly CmdletInfo ImportModule = new("Import-Module", typeof(ImportModuleCommand));
    static readonly CmdletInfo RemoveModule = new("Remove-Module", typeof(RemoveModuleCommand));
    static readonly CmdletInfo GetJob = new("Get-Job", typeof(GetJobCommand));
    static readonly CmdletInfo RemoveJob = new("Remove-Job", typeof(RemoveJobCommand));

    readonly App app;
    readonly HashSet<string> builtInVariables = new(StringComparer.OrdinalIgnoreCase) { "PSScriptRoot", "PSCommandPath", "MyInvocation" };
    readonly HashSet<Function> defined = [];
    readonly HashSet<PSModuleInfo> seenModules = [];
    bool hasRunProfile;
    bool mayHaveJobs;

    public Session(App app, int number)
    {
        this.app = app;
        Runspace = RunspaceFactory.CreateRunspace(Template);
        Runspace.Name = $"PowerShellManager{number}";
        Runspace.ThreadOptions = PSThreadOptions.UseCurrentThread;
        Runspace.Open();
        // Turning an output into JSON may run its script properties.
        Runspace.DefaultRunspace = Runspace;
        Runspace.SessionStateProxy.InvokeCommand.PostCommandLookupAction = (_, lookup) => Notice(lookup.Command);
        builtInVariables.UnionWith(Globals().Select(variable => variable.Name));
    }

    public Runspace Runspace { get; }

    /// <summary>Throws what ends the script. No PowerShell <c>try</c> may surround it, or lesser errors would end it too.</summary>
    public PushedOutputs Run(Call call, Log log)
    {
        var function = app.Find(call.FunctionName);
        var outputs = new PushedOutputs(function.Outputs);
        CallCmdlet.Current = new CallState(outputs, log);
        try
        {
            RunProfileOnce(log);
            var command = CommandFor(function, log);
            Invoke(log, shell => shell.AddCommand(command).AddParameters(call.Arguments(function)).AddCommand(OutLog));
            return outputs;
        }
        finally
        {
            CallCmdlet.Current = null;
            Reset();
        }
    }

    void RunProfileOnce(Log log)
    {
        if (!hasRunProfile && app.Profile is string profile)
        {
            // Importing a script runs it in the global scope, and a syntax error in it is only logged.
            Invoke(log, shell => shell.AddCommand(ImportModule).AddParameter("Name", profile).AddCommand(OutLog));
            Invoke(null, shell => Forcibly(shell.AddCommand(RemoveModule).AddParameter("FullyQualifiedName", profile)));
        }
        hasRunProfile = true;
    }

    string CommandFor(Function function, Log log)
    {
        if (function.EntryPoint != "")
        {
            Invoke(log, shell => shell.AddCommand(ImportModule).AddParameter("Name", function.ScriptFile));
            return function.EntryPoint;
        }
        if (function.Body == null)
        {
            return function.ScriptFile;
        }
        var name = $"_{function.Name}_";
        if (defined.Add(function))
        {
            Runspace.SessionStateProxy.InvokeProvider.Item.Set([$"Function:{name}"], function.Body, force: true, literalPath: true);
        }
        return name;
    }

    /// <summary>Watching which commands a script uses costs far less than listing modules and jobs after each call.</summary>
    void Notice(CommandInfo? command)
    {
        mayHaveJobs |= command?.Name.EndsWith("Job", StringComparison.OrdinalIgnoreCase) ?? false;
        if (command?.Module is PSModuleInfo module && CallCmdlet.Current is CallState call && seenModules.Add(module))
        {
            app.Modules.WarnIfOnlyHere(module, call.Log);
        }
    }

    /// <summary>Removes the jobs and global variables that a call left. Modules and their variables stay.</summary>
    void Reset()
    {
        if (mayHaveJobs)
        {
            Invoke(null, shell => Forcibly(shell.AddCommand(GetJob).AddCommand(RemoveJob)));
            mayHaveJobs = false;
        }
        bool IsLeftOver(PSVariable variable) =>
            !builtInVariables.Contains(variable.Name)
            && variable.GetType() == typeof(PSVariable)
            && variable.Module == null
            && !variable.Options.HasFlag(ScopedItemOptions.Constant);
        var paths = Globals().Where(IsLeftOver).Select(variable => $"Variable:{variable.Name}").ToArray();
        if (paths.Length > 0)
        {
            Runspace.SessionStateProxy.InvokeProvider.Item.Remove(paths, recurse: true, force: true, literalPath: true);
        }
    }

    IEnumerable<PSVariable> Globals() =>
        (IEnumerable<PSVariable>)Runspace.SessionStateProxy.InvokeProvider.Item.Get("Variable:")[0].BaseObject;

    void Invoke(Log? log, Func<PowerShell, PowerShell> build)
    {
        using var shell = PowerShell.Create(Runspace);
        if (log != null)
        {
            StreamLogs.Follow(shell.Streams, log);
        }
        build(shell).Invoke();
    }

    static PowerShell Forcibly(PowerShell shell) => shell.AddParameter("Force").AddParameter("ErrorAction", "Ignore");

    static InitialSessionState MakeTemplate()
    {
        var state = InitialSessionState.CreateDefault();
        state.Commands.Add(new SessionStateCmdletEntry("Push-OutputBinding", typeof(PushOutputBinding), null));
        state.Commands.Add(new SessionStateCmdletEntry("Get-OutputBinding", typeof(GetOutputBinding), null));
        return state;
    }
}
