using System.Management.Automation.Language;

namespace Func.Worker;

sealed record Binding(string Name, string Type, string Direction);

/// <summary>A function whose script parses and fits its bindings. The constructor throws for any other.</summary>
sealed class Function
{
    static readonly StringComparer AnyCase = StringComparer.OrdinalIgnoreCase;
    static readonly string[] Contexts = ["TriggerMetadata", "TraceContext", "RetryContext"];
    static readonly string[] DurableTypes =
        ["orchestrationTrigger", "activityTrigger", "entityTrigger", "durableClient", "orchestrationClient"];

    readonly Dictionary<string, ParameterAst> parameters = new(AnyCase);
    readonly string shownPath;

    public Function(JObject declaration, string root)
    {
        Name = declaration.Text("name");
        Folder = declaration.Text("directory");
        ScriptFile = declaration.Text("scriptFile");
        EntryPoint = declaration.Text("entryPoint");
        shownPath = Path.GetRelativePath(root, ScriptFile);
        ReadBindings(declaration["bindings"]!);
        CheckFileType();
        var script = Parse();
        var declared = EntryPoint == "" ? script.ParamBlock?.Parameters : ParametersOfEntryPoint(script);
        foreach (var parameter in declared ?? [])
        {
            parameters[parameter.Name.VariablePath.UserPath] = parameter;
        }
        CheckParameters(script.ParamBlock?.Extent.StartLineNumber ?? 1);
        // Only a call by path checks `#Requires`.
        Body = EntryPoint == "" && script.ScriptRequirements == null ? script.GetScriptBlock() : null;
    }

    public string Name { get; }

    public string Folder { get; }

    public string ScriptFile { get; }

    /// <summary>The function to call in a module. It is empty for a script.</summary>
    public string EntryPoint { get; }

    /// <summary>The script, if it runs as a PowerShell function. As in Azure, its <c>$script:</c> is then global.</summary>
    public ScriptBlock? Body { get; }

    public Dictionary<string, Binding> Inputs { get; } = new(AnyCase);

    public Dictionary<string, Binding> Outputs { get; } = new(AnyCase);

    public bool Takes(string parameter) => parameters.ContainsKey(parameter);

    public Type TypeOf(string parameter) => parameters[parameter].StaticType;

    void ReadBindings(JToken declared)
    {
        foreach (var fields in declared.OfType<JObject>())
        {
            var binding = new Binding(fields.Text("name"), fields.Text("type"), fields.Text("direction").ToLowerInvariant());
            if (DurableTypes.Contains(binding.Type, AnyCase))
            {
                throw new NotSupportedException(
                    "Durable Functions in PowerShell need the replay engine of Microsoft's worker. "
                    + "Run `func start --host host-microsoft`.");
            }
            if (binding.Direction == "inout")
            {
                throw new NotSupportedException(
                    $"the binding '{binding.Name}' is `inout`, which PowerShell lacks. Use an `in` and an `out` binding.");
            }
            (binding.Direction == "out" ? Outputs : Inputs)[binding.Name] = binding;
        }
    }

    void CheckFileType()
    {
        var problem = (Path.GetExtension(ScriptFile).ToLowerInvariant(), EntryPoint) switch
        {
            (".ps1", "") or (".psm1", not "") => null,
            (".ps1", _) => "is a script, so it can have no `entryPoint`. Remove that from function.json, or use a .psm1 file.",
            (".psm1", _) => "is a module, so function.json must name one of its functions as `entryPoint`.",
            _ => "is not PowerShell. Add run.ps1, or name a .ps1 or .psm1 file as `scriptFile` in function.json.",
        };
        if (problem != null)
        {
            throw new ArgumentException($"{shownPath} {problem}");
        }
    }

    ScriptBlockAst Parse()
    {
        var script = Parser.ParseFile(ScriptFile, out _, out var errors);
        var lines = errors.Select(error =>
            $"{shownPath}:{error.Extent.StartLineNumber}:{error.Extent.StartColumnNumber}: {error.Message}\n");
        return errors.Length == 0 ? script : throw new ArgumentException($"{string.Concat(lines)}Correct the script and save it.");
    }

    IEnumerable<ParameterAst>? ParametersOfEntryPoint(ScriptBlockAst module)
    {
        bool IsEntryPoint(Ast node) => node is FunctionDefinitionAst definition && AnyCase.Equals(definition.Name, EntryPoint);
        var found = module.FindAll(IsEntryPoint, searchNestedScriptBlocks: false).ToList();
        return found is [FunctionDefinitionAst only]
            ? only.Parameters ?? only.Body.ParamBlock?.Parameters
            : throw new ArgumentException(
                $"{shownPath} defines '{EntryPoint}' {found.Count} times. Define it once, or correct `entryPoint` in function.json.");
    }

    void CheckParameters(int line)
    {
        var missing = Inputs.Keys.Where(name => !Takes(name)).Select(name =>
            $"{shownPath}:{line}: the input binding '{name}' has no parameter. Add `${name}` to `param(...)`.");
        var unknown = parameters.Keys.Where(name => !Inputs.ContainsKey(name) && !Contexts.Contains(name, AnyCase)).Select(name =>
            $"{shownPath}:{parameters[name].Extent.StartLineNumber}: the parameter `${name}` is not an input binding. "
            + "Remove it, or add the binding to function.json.");
        var problems = string.Join('\n', missing.Concat(unknown));
        if (problems != "")
        {
            throw new ArgumentException(problems);
        }
    }
}
