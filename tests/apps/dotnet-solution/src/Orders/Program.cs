using System.Net;
using Microsoft.Azure.Functions.Worker;
using Microsoft.Azure.Functions.Worker.Http;
using Microsoft.Extensions.Hosting;

new HostBuilder().ConfigureFunctionsWorkerDefaults().Build().Run();

public class Orders
{
    [Function("price")]
    public string Price([HttpTrigger("get", Route = "price/{count}")] HttpRequestData request, int count) =>
        $"{count * Acme.Prices.Tea} on .NET {Environment.Version.Major}";

    [Function("echo")]
    public async Task<HttpResponseData> Echo([HttpTrigger("post")] HttpRequestData request)
    {
        var response = request.CreateResponse(HttpStatusCode.Created);
        response.Headers.Add("X-Empty-Query", $"{request.Query["empty"] is ""}");
        response.Cookies.Append("visit", "1");
        await request.Body.CopyToAsync(response.Body);
        return response;
    }

    [Function("broken")]
    public void Broken([HttpTrigger("get")] HttpRequestData request) => throw new InvalidOperationException("out of tea");
}
