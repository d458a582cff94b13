using System.Net;

// Scripts may spell these types in full, so they have the names that they have in Azure.
namespace Microsoft.Azure.Functions.PowerShellWorker;

public sealed class HttpRequestContext
{
    public object? Body { get; internal set; }

    public Dictionary<string, string> Headers { get; } = new(StringComparer.OrdinalIgnoreCase);

    public string? Method { get; internal set; }

    public string? Url { get; internal set; }

    public Dictionary<string, string> Params { get; } = new(StringComparer.OrdinalIgnoreCase);

    public Dictionary<string, string> Query { get; } = new(StringComparer.OrdinalIgnoreCase);

    public object? RawBody { get; internal set; }
}

public class HttpResponseContext
{
    public object? Body { get; set; }

    public string? ContentType { get; set; }

    public bool EnableContentNegotiation { get; set; }

    public IDictionary? Headers { get; set; }

    public HttpStatusCode StatusCode { get; set; } = HttpStatusCode.OK;
}

sealed record TraceContext(string Traceparent, string Tracestate, Hashtable Attributes);

sealed record RetryContext(int RetryCount, int MaxRetryCount, RetryCause? Exception);

sealed record RetryCause(string Message);
