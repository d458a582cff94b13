using System.Collections.Concurrent;
using System.Text.Json;
using Microsoft.Azure.Functions.Worker;
using Microsoft.Azure.Functions.Worker.Extensions.DurableTask.Http;
using Microsoft.Azure.Functions.Worker.Http;
using Microsoft.DurableTask;
using Microsoft.DurableTask.Client;
using Microsoft.DurableTask.Entities;

public record Flakiness(string Key, int Failures);

public class Counter : TaskEntity<int>
{
    public void Add(int amount) => State += amount;

    public void Set(int value) => State = value;

    public int Get() => State;

    public void Fail() => throw new InvalidOperationException("refused");

    [Function("Counter")]
    public static Task Run([EntityTrigger] TaskEntityDispatcher dispatcher) => dispatcher.DispatchAsync<Counter>();
}

public static class Patterns
{
    static readonly ConcurrentDictionary<string, int> Tries = new();

    static JsonElement Given(this TaskOrchestrationContext context, string key) => context.GetInput<JsonElement>().GetProperty(key);

    [Function("echo")]
    public static object? Echo([ActivityTrigger] object? value) => value;

    [Function("echoText")]
    public static string EchoText([ActivityTrigger] string value) => value;

    [Function("double")]
    public static int Double([ActivityTrigger] int number) => number * 2;

    [Function("flaky")]
    public static string Flaky([ActivityTrigger] Flakiness given)
    {
        var count = Tries.AddOrUpdate(given.Key, 1, (_, count) => count + 1);
        return count > given.Failures ? given.Key : throw new TimeoutException($"try {count} of {given.Key}");
    }

    [Function("fragile")]
    public static string Fragile([ActivityTrigger] string? nothing) =>
        File.Exists(Path.Join(Environment.GetEnvironmentVariable("SANDBOX"), "mended")) ? "mended" : throw new IOException("not mended");

    [Function("values")]
    public static async Task<List<object?>> Values([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        List<object?> results = [await context.CallActivityAsync<string>("echoText", "text"), await context.CallActivityAsync<string>("echoText", "5")];
        foreach (var value in new object?[] { 5, 1.5, true, new object[] { 1, "a" }, new { a = new { b = "Zoë" } }, null })
        {
            results.Add(await context.CallActivityAsync<object?>("echo", value));
        }
        return results;
    }

    [Function("fan")]
    public static async Task<int> Fan([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        var calls = Enumerable.Range(0, context.Given("count").GetInt32()).Select(number => context.CallActivityAsync<int>("double", number));
        return (await Task.WhenAll(calls)).Select((number, position) => number * position).Sum();
    }

    [Function("retries")]
    public static async Task<List<object>> Retries([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        var options = TaskOptions.FromRetryPolicy(new RetryPolicy(3, TimeSpan.FromMilliseconds(5)));
        Task<string> Call(string key, int failures) => context.CallActivityAsync<string>("flaky", new Flakiness(key, failures), options);
        List<object> results = [.. await Task.WhenAll(Call("a", 2), Call("b", 0), Call("c", 1))];
        try
        {
            await Call("d", 3);
        }
        catch (TaskFailedException error) when (error.FailureDetails.IsCausedBy<TimeoutException>())
        {
            results.Add(error.FailureDetails.ErrorMessage);
        }
        return [.. results, await context.CallActivityAsync<int>("double", 4)];
    }

    [Function("approval")]
    public static async Task<object> Approval([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        var began = context.CurrentUtcDateTime;
        context.SetCustomStatus("waiting");
        try
        {
            return await context.WaitForExternalEvent<bool>("answer", TimeSpan.FromDays(400));
        }
        catch (OperationCanceledException)
        {
            return (context.CurrentUtcDateTime - began).Days;
        }
    }

    [Function("events")]
    public static async Task<int[]> Events([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        await context.WaitForExternalEvent<int>("go");
        return [await context.WaitForExternalEvent<int>("item"), await context.WaitForExternalEvent<int>("item")];
    }

    [Function("countdown")]
    public static async Task<string> Countdown([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        var left = context.Given("left").GetInt32();
        await context.CreateTimer(TimeSpan.FromMilliseconds(5), CancellationToken.None);
        if (left > 0)
        {
            context.ContinueAsNew(new { left = left - 1 });
        }
        return "lift-off";
    }

    [Function("family")]
    public static async Task<object[]> Family([OrchestrationTrigger] TaskOrchestrationContext context) =>
    [
        await context.CallSubOrchestratorAsync<int>("fan", new { count = 3 }),
        await context.CallSubOrchestratorAsync<object>(context.Given("child").GetString()!, context.Given("input")),
    ];

    [Function("call")]
    public static Task<object> Call([OrchestrationTrigger] TaskOrchestrationContext context) =>
        context.CallActivityAsync<object>(context.Given("name").GetString()!);

    [Function("fetch")]
    public static async Task<object?[]> Fetch([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        var response = await context.CallHttpAsync(new DurableHttpRequest(HttpMethod.Post, new Uri(context.Given("url").GetString()!))
        {
            Content = "ping",
            Headers = new Dictionary<string, Microsoft.Extensions.Primitives.StringValues> { ["x-functions-key"] = "secret" },
            AsynchronousPatternEnabled = true,
        });
        return [(int)response.StatusCode, response.Content, await context.CallActivityAsync<int>("double", 1)];
    }

    [Function("tally")]
    public static async Task<object[]> Tally([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        var counter = new EntityInstanceId("Counter", "tally");
        await context.Entities.SignalEntityAsync(counter, "add", 2);
        await context.Entities.SignalEntityAsync(counter, "add", 100, new SignalEntityOptions { SignalTime = context.CurrentUtcDateTime.AddDays(1) });
        await context.Entities.CallEntityAsync(counter, "add", 3);
        try
        {
            await context.Entities.CallEntityAsync(counter, "fail");
            return [];
        }
        catch (EntityOperationFailedException error)
        {
            return [await context.Entities.CallEntityAsync<int>(counter, "get"), error.FailureDetails.ErrorMessage];
        }
    }

    [Function("transfer")]
    public static async Task<int> Transfer([OrchestrationTrigger] TaskOrchestrationContext context)
    {
        EntityInstanceId from = new("Counter", context.Given("from").GetString()!), to = new("Counter", context.Given("to").GetString()!);
        await using (await context.Entities.LockEntitiesAsync(from, to))
        {
            await context.Entities.CallEntityAsync(from, "set", await context.Entities.CallEntityAsync<int>(from, "get") - 1);
            await context.Entities.CallEntityAsync(to, "set", await context.Entities.CallEntityAsync<int>(to, "get") + 2);
        }
        return await context.CallActivityAsync<int>("double", 1);
    }

    [Function("client")]
    public static async Task<HttpResponseData> Client([HttpTrigger(AuthorizationLevel.Anonymous)] HttpRequestData request, [DurableClient] DurableTaskClient client)
    {
        var id = await client.ScheduleNewOrchestrationInstanceAsync("approval", new StartOrchestrationOptions("by client"));
        await client.WaitForInstanceStartAsync(id);
        await client.SuspendInstanceAsync(id, "wait");
        var suspended = (await client.GetInstanceAsync(id))!.RuntimeStatus.ToString();
        await client.ResumeInstanceAsync(id, "go on");
        await client.TerminateInstanceAsync(id, "enough");
        var output = (await client.WaitForInstanceCompletionAsync(id, true)).ReadOutputAs<string>();
        var terminated = await client.GetAllInstancesAsync(new OrchestrationQuery(Statuses: [OrchestrationRuntimeStatus.Terminated])).CountAsync();
        var tally = await client.Entities.GetEntityAsync<int>(new EntityInstanceId("Counter", "tally"));
        var purged = tally?.State == 9 ? (await client.PurgeInstanceAsync(id)).PurgedInstanceCount : -1;
        var response = request.CreateResponse();
        await response.WriteAsJsonAsync(new object?[] { suspended, output, terminated, purged });
        return response;
    }
}
