namespace Func.Worker;

/// <summary>Turns PowerShell's streams into logs, with the levels and prefixes that they have in Azure.</summary>
static class StreamLogs
{
    /// <summary>Logs each record as it is written.</summary>
    public static void Follow(PSDataStreams streams, Log log)
    {
        On(streams.Information, record => log.Write("information", $"INFORMATION: {record.MessageData}"));
        On(streams.Warning, record => log.Write("warning", $"WARNING: {record.Message}"));
        On(streams.Debug, record => log.Write("debug", $"DEBUG: {record.Message}"));
        On(streams.Verbose, record => log.Write("trace", $"VERBOSE: {record.Message}"));
        On(streams.Progress, record => log.Write("trace", $"PROGRESS: {record.StatusDescription}"));
        On(streams.Error, record =>
        {
            SuggestModule(record, log);
            log.Write("error", $"ERROR: {Describe(record)}");
        });
    }

    /// <summary>Logs the error that ended a script, and describes it for the result.</summary>
    public static string Ended(ErrorRecord record, Log log)
    {
        SuggestModule(record, log);
        log.Write("error", $"EXCEPTION: {record}");
        return Describe(record);
    }

    static string Describe(ErrorRecord record) => $"{record}\n{record.ScriptStackTrace}".TrimEnd();

    static void SuggestModule(ErrorRecord record, Log log)
    {
        var subject = record.FullyQualifiedErrorId.Split(',')[0] switch
        {
            "CommandNotFoundException" => $"If a module provides `{record.CategoryInfo.TargetName}`, list it",
            "Modules_ModuleNotFound" => $"List the module '{record.CategoryInfo.TargetName}'",
            _ => null,
        };
        if (subject != null)
        {
            log.Write("warning", $"{subject} in requirements.psd1, or save it in the app's Modules folder.");
        }
    }

    static void On<T>(PSDataCollection<T> stream, Action<T> write) =>
        stream.DataAdding += (_, added) => write((T)added.ItemAdded);
}
