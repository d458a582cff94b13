using System.Management.Automation.Remoting;
using System.Reflection;

namespace Func.Worker;

/// <summary>Lets an editor attach as it does to Microsoft's worker: to runspace 1, on a pipe that it names.</summary>
static class Debugging
{
    // Held until the process ends.
    static FileStream? pipeLock;

    public static void Offer(Runspace first, Log log)
    {
        var pipe = Environment.GetEnvironmentVariable("PSWorkerCustomPipeName");
        if (string.IsNullOrEmpty(pipe))
        {
            return;
        }
        if (!TryRenumber(first))
        {
            log.Write("warning", $"On this PowerShell, attach with \"runspaceName\": \"{first.Name}\" in place of \"runspaceId\".");
        }
        new Thread(() => Listen(pipe, log)) { IsBackground = true }.Start();
    }

    /// <summary>Swaps numbers with the console's runspace, which is 1 in <c>pwsh</c>. No public API does that.</summary>
    static bool TryRenumber(Runspace first)
    {
        var id = typeof(Runspace).GetField("<Id>k__BackingField", BindingFlags.NonPublic | BindingFlags.Instance);
        var table = typeof(Runspace).GetField("s_runspaceDictionary", BindingFlags.NonPublic | BindingFlags.Static);
        if (id == null
            || table?.GetValue(null) is not IDictionary<int, WeakReference<Runspace>> runspaces
            || !runspaces.TryGetValue(1, out var entry)
            || !entry.TryGetTarget(out var console))
        {
            return false;
        }
        var number = first.Id;
        (runspaces[1], runspaces[number]) = (runspaces[number], runspaces[1]);
        id.SetValue(console, number);
        id.SetValue(first, 1);
        return true;
    }

    static void Listen(string pipe, Log log)
    {
        try
        {
            WaitForTurn(Path.Join(Path.GetTempPath(), $"func-{Environment.UserName}-{Uri.EscapeDataString(pipe)}.lock"));
            RemoteSessionNamedPipeServer.CreateCustomNamedPipeServer(pipe);
            log.Write("information", $"A debugger can attach to runspace 1 on the pipe '{pipe}'.");
        }
        catch (Exception error)
        {
            log.Write("warning", $"No debugger can attach on the pipe '{pipe}': {error.Message}");
        }
    }

    /// <summary>After a reload the last worker still has the pipe, and removes it when it ends.</summary>
    static void WaitForTurn(string lockFile)
    {
        while (pipeLock == null)
        {
            try
            {
                pipeLock = new FileStream(lockFile, FileMode.OpenOrCreate, FileAccess.Read, FileShare.None);
            }
            catch (IOException) when (File.Exists(lockFile))
            {
                Thread.Sleep(100);
            }
        }
    }
}
