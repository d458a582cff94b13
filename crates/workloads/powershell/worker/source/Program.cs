using System.Runtime.InteropServices;

namespace Func.Worker;

/// <summary>The worker's life: load the app, then hand each invocation to a runspace.</summary>
public static class Program
{
    public static void Run(string savedModules)
    {
        // Ended by the signal itself, .NET would leave its sockets in the temporary folder at each reload.
        using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, _ => Environment.Exit(0));
        var connection = new Connection();
        if (connection.Receive()?.Message["start"] is JObject start)
        {
            Serve(connection, start, savedModules);
        }
        // Returning would make PowerShell wait for the calls that still run.
        Environment.Exit(0);
    }

    static void Serve(Connection connection, JObject start, string savedModules)
    {
        var log = new Log(connection, (bool?)start["debugLogs"] ?? false);
        App app;
        Pool pool;
        try
        {
            app = new App(start.Text("scriptRoot"), savedModules);
            pool = new Pool(app, log);
        }
        catch (Exception error)
        {
            connection.Send("failed", new JObject { ["error"] = error.Message });
            return;
        }
        var declarations = (JArray)start["functions"]!;
        foreach (JObject declaration in declarations)
        {
            app.Load(declaration);
        }
        connection.Send("loaded", new JObject { ["functions"] = declarations, ["warnings"] = new JArray(app.Warnings) });
        while (connection.Receive() is Frame frame)
        {
            if (frame.Message["invoke"] is JObject invoke)
            {
                pool.Submit(new Call(invoke, frame.Attachment));
            }
        }
    }
}
