using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using Microsoft.Azure.Functions.Worker.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Hosting;

public class Web(ILogger<Web> logger, IHostEnvironment environment, IConfiguration configuration)
{
    [Function("item")]
    public IActionResult Item([HttpTrigger("get", Route = "items/{id:int}")] HttpRequest request, int id, string colour)
    {
        logger.LogInformation("Looking for {Id}", id);
        return new OkObjectResult(new { id, colour, host = request.Host.Value });
    }

    [Function("classic")]
    public async Task<HttpResponseData> Classic([HttpTrigger("post")] HttpRequestData request)
    {
        var response = request.CreateResponse(System.Net.HttpStatusCode.Created);
        await response.WriteStringAsync($"got {await request.ReadAsStringAsync()}");
        return response;
    }

    /// <summary>Answers each line before the next one is sent.</summary>
    [Function("shout")]
    public async Task Shout([HttpTrigger("post")] HttpRequest request)
    {
        using var reader = new StreamReader(request.Body);
        while (await reader.ReadLineAsync() is { } line)
        {
            await request.HttpContext.Response.WriteAsync($"{line.ToUpperInvariant()}\n");
            await request.HttpContext.Response.Body.FlushAsync();
        }
    }

    [Function("broken")]
    public IActionResult Broken([HttpTrigger("get")] HttpRequest request) => throw new InvalidOperationException("out of tea");

    [Function("quiet")]
    public IActionResult Quiet([HttpTrigger("get")] HttpRequest request)
    {
        logger.LogInformation("a whisper");
        logger.LogWarning("a shout");
        return new OkResult();
    }

    [Function("setting")]
    public IActionResult Setting([HttpTrigger("get")] HttpRequest request, string name) =>
        new OkObjectResult($"{environment.EnvironmentName}: {configuration[name]}");
}
