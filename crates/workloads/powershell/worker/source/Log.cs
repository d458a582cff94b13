namespace Func.Worker;

/// <summary>Sends records to the host, as part of one invocation or of none.</summary>
sealed record Log(Connection Connection, bool WantsDebug, string? InvocationId = null)
{
    public void Write(string level, string message)
    {
        if (WantsDebug || level is not ("trace" or "debug"))
        {
            Connection.Send("log", Entry(level, message));
        }
    }

    /// <summary>For what goes differently in Azure than the author will expect. The host shows each text once.</summary>
    public void WarnAboutAzure(string message)
    {
        var entry = Entry("warning", message);
        entry["system"] = true;
        entry["azure"] = true;
        Connection.Send("log", entry);
    }

    JObject Entry(string level, string message) =>
        new() { ["level"] = level, ["message"] = message, ["id"] = InvocationId };
}
