namespace Func.Worker;

/// <summary>A cmdlet that works on the call that its runspace is running.</summary>
public abstract class CallCmdlet : PSCmdlet
{
    // A runspace runs its commands on the thread that calls it.
    [ThreadStatic]
    internal static CallState? Current;

    private protected static CallState Call =>
        Current ?? throw new InvalidOperationException("Only the runspace that runs the function can reach its bindings.");
}

sealed record CallState(PushedOutputs Outputs, Log Log);

[Cmdlet(VerbsCommon.Push, "OutputBinding")]
public sealed class PushOutputBinding : CallCmdlet
{
    Binding? binding;

    [Parameter(Mandatory = true, Position = 0)]
    public string Name { get; set; } = "";

    [Parameter(Mandatory = true, Position = 1, ValueFromPipeline = true)]
    public object Value { get; set; } = "";

    [Parameter]
    public SwitchParameter Clobber { get; set; }

    protected override void BeginProcessing()
    {
        if (!Call.Outputs.Bindings.TryGetValue(Name, out binding))
        {
            var known = string.Join(", ", Call.Outputs.Bindings.Keys.DefaultIfEmpty("none"));
            Refuse("BindingNameNotExist", $"'{Name}' is not an output binding. Those in function.json are: {known}.");
        }
    }

    protected override void ProcessRecord()
    {
        if (!Call.Outputs.TryPush(binding!, Value, Clobber))
        {
            Refuse("OutputBindingAlreadySet", $"The output '{Name}' takes one value and is set already. Replace it with -Clobber.");
        }
    }

    void Refuse(string id, string message) =>
        ThrowTerminatingError(new ErrorRecord(new InvalidOperationException(message), id, ErrorCategory.InvalidOperation, Name));
}

[Cmdlet(VerbsCommon.Get, "OutputBinding")]
public sealed class GetOutputBinding : CallCmdlet
{
    readonly Hashtable found = new(StringComparer.OrdinalIgnoreCase);

    [Parameter(Position = 0, ValueFromPipeline = true, ValueFromPipelineByPropertyName = true)]
    [SupportsWildcards]
    [ValidateNotNullOrEmpty]
    public string Name { get; set; } = "*";

    [Parameter]
    public SwitchParameter Purge { get; set; }

    protected override void ProcessRecord()
    {
        // As in Azure, the pattern heeds case.
        foreach (var name in Call.Outputs.Values.Keys.Cast<string>().Where(new WildcardPattern(Name).IsMatch))
        {
            found[name] = Call.Outputs.Values[name];
        }
    }

    protected override void EndProcessing()
    {
        if (Purge)
        {
            Call.Outputs.Values.Clear();
        }
        WriteObject(found);
    }
}

/// <summary>Logs a script's pipeline output as a console would show it.</summary>
[Cmdlet(VerbsData.Out, "FunctionLog")]
public sealed class OutFunctionLog : CallCmdlet, IDisposable
{
    SteppablePipeline? formatter;

    [Parameter(ValueFromPipeline = true)]
    public PSObject? InputObject { get; set; }

    public void Dispose() => formatter?.Dispose();

    protected override void ProcessRecord()
    {
        if (InputObject == null)
        {
            return;
        }
        // Most calls have no output, and are spared the cost.
        if (formatter == null)
        {
            formatter = ScriptBlock.Create(@"Microsoft.PowerShell.Utility\Out-String -Stream").GetSteppablePipeline();
            formatter.Begin(expectInput: true);
        }
        Write(formatter.Process(InputObject));
    }

    protected override void EndProcessing() => Write(formatter?.End());

    static void Write(Array? lines)
    {
        foreach (var line in lines ?? Array.Empty<object>())
        {
            Call.Log.Write("information", $"OUTPUT: {line}");
        }
    }
}
