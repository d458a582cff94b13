using System.Collections.Concurrent;

namespace Func.Worker;

/// <summary>Gives each call an idle runspace, or a new one up to the limit, or a place in line.</summary>
sealed class Pool
{
    const string LimitSetting = "PSWorkerInProcConcurrencyUpperBound";
    // PowerShell sizes its own threads so, for scripts that recurse deeply.
    const int StackSize = 10 << 20;

    readonly App app;
    readonly Log log;
    readonly int limit = Limit();
    readonly List<BlockingCollection<Call>> inboxes = [];
    // The lowest goes first, so that calls made one by one share the runspace that a debugger attaches to.
    readonly SortedSet<int> idle = [];
    readonly Queue<Call> waiting = new();

    public Pool(App app, Log log)
    {
        (this.app, this.log) = (app, log);
        idle.Add(AddRunspace());
    }

    public void Submit(Call call)
    {
        lock (waiting)
        {
            if (idle.Count == 0 && inboxes.Count >= limit)
            {
                waiting.Enqueue(call);
                return;
            }
            var index = idle.Count > 0 ? idle.Min : AddRunspace();
            idle.Remove(index);
            inboxes[index].Add(call);
        }
    }

    /// <summary>Each has a thread of its own, since .NET's pool grows too slowly for calls that block.</summary>
    int AddRunspace()
    {
        var (index, inbox) = (inboxes.Count, new BlockingCollection<Call>());
        inboxes.Add(inbox);
        new Thread(() => Serve(index, inbox), StackSize) { IsBackground = true }.Start();
        return index;
    }

    void Serve(int index, BlockingCollection<Call> inbox)
    {
        var session = new Session(app, index + 1);
        if (index == 0)
        {
            Debugging.Offer(session.Runspace, log);
        }
        foreach (var call in inbox.GetConsumingEnumerable())
        {
            var result = Run(session, call, log with { InvocationId = call.Id });
            // Before the answer, or the caller's next call would open another runspace.
            Release(index);
            result.Send();
        }
    }

    void Release(int index)
    {
        lock (waiting)
        {
            if (waiting.TryDequeue(out var next))
            {
                inboxes[index].Add(next);
            }
            else
            {
                idle.Add(index);
            }
        }
    }

    static Result Run(Session session, Call call, Log log)
    {
        var result = new Result(log);
        try
        {
            result.Succeed(session.Run(call, log));
        }
        catch (RuntimeException error)
        {
            result.Fail(StreamLogs.Ended(error.ErrorRecord, log));
        }
        catch (Exception error)
        {
            result.Fail(error.Message);
        }
        return result;
    }

    static int Limit() => Environment.GetEnvironmentVariable(LimitSetting) switch
    {
        null or "" => 1000,
        var text when int.TryParse(text, out var number) && number > 0 => number,
        var text => throw new ArgumentException($"`{LimitSetting}` is `{text}`, but must be a whole number above 0"),
    };
}
