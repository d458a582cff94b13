namespace Func.Worker;

/// <summary>The values that one call has pushed so far.</summary>
sealed class PushedOutputs(Dictionary<string, Binding> bindings)
{
    static readonly string[] Collecting =
        ["queue", "table", "eventHub", "serviceBus", "signalR", "documentDB", "twilioSms"];

    public Dictionary<string, Binding> Bindings => bindings;

    public Hashtable Values { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>False if the binding takes one value and has it already.</summary>
    public bool TryPush(Binding binding, object value, bool clobber)
    {
        var earlier = clobber ? null : Values[binding.Name];
        if (Collecting.Contains(binding.Type))
        {
            Values[binding.Name] = Collect(earlier, value);
            return true;
        }
        Values[binding.Name] = earlier ?? value;
        return earlier == null;
    }

    /// <summary>A lone value stays itself. Anything more is flattened into one list, even bytes.</summary>
    static object Collect(object? earlier, object value)
    {
        var items = LanguagePrimitives.GetEnumerable(value);
        if (earlier == null && items == null)
        {
            return value;
        }
        var list = earlier as List<object> ?? (earlier == null ? [] : [earlier]);
        list.AddRange(items?.Cast<object>() ?? [value]);
        return list;
    }
}
