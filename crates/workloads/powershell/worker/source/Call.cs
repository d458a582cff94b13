namespace Func.Worker;

/// <summary>An <c>invoke</c> message, and the arguments that a script gets from it.</summary>
sealed class Call(JObject invoke, byte[] attachment)
{
    public string Id => invoke.Text("id");

    public string FunctionName => invoke.Text("function");

    public Dictionary<string, object?> Arguments(Function function)
    {
        var arguments = new Dictionary<string, object?>();
        foreach (var input in Members(invoke["inputs"]))
        {
            var isBlob = function.Inputs[input.Name].Type is "blob" or "blobTrigger";
            var value = Decode(input.Value);
            arguments[input.Name] = isBlob && value is byte[] bytes ? BlobAs(function.TypeOf(input.Name), bytes) : value;
        }
        if (function.Takes("TriggerMetadata"))
        {
            arguments["TriggerMetadata"] = TriggerMetadata(function, arguments);
        }
        if (function.Takes("TraceContext"))
        {
            arguments["TraceContext"] = new TraceContext(invoke.Text("traceParent"), invoke.Text("traceState"), AnyCaseTable());
        }
        if (function.Takes("RetryContext"))
        {
            arguments["RetryContext"] = invoke["retry"] is JObject retry ? Retry(retry) : null;
        }
        return arguments;
    }

    Hashtable TriggerMetadata(Function function, Dictionary<string, object?> inputs)
    {
        var metadata = AnyCaseTable();
        metadata["InvocationId"] = Id;
        metadata["FunctionName"] = function.Name;
        metadata["FunctionDirectory"] = function.Folder;
        // Microsoft's host keeps `sys` for binding expressions.
        foreach (var item in Members(invoke["triggerData"]).Where(item => item.Name != "sys"))
        {
            metadata[item.Name] = Decode(item.Value);
        }
        foreach (var (name, value) in inputs)
        {
            if (value is HttpRequestContext)
            {
                metadata[name] = value;
            }
        }
        return metadata;
    }

    object? Decode(JToken data) => Members(data).FirstOrDefault() switch
    {
        { Name: "string", Value: var text } => Json.ParseIfStructure((string)text!),
        { Name: "json", Value: var text } => Json.Parse((string)text!),
        { Name: "int", Value: var number } => (long)number,
        { Name: "double", Value: var number } => (double)number,
        { Name: "bytes", Value: var range } => Bytes(range),
        { Name: "request", Value: var request } => Request(request),
        _ => null,
    };

    HttpRequestContext Request(JToken fields)
    {
        var request = new HttpRequestContext { Method = fields.Text("method"), Url = fields.Text("url") };
        Fill(request.Headers, Members(fields["headers"]));
        Fill(request.Params, Members(fields["params"]));
        // Azure drops query keys whose value is empty.
        Fill(request.Query, Members(fields["query"]).Where(pair => (string?)pair.Value != ""));
        var body = Bytes(fields["body"]!);
        if (body.Length == 0)
        {
            return request;
        }
        var mediaType = request.Headers.GetValueOrDefault("content-type")?.Split(';')[0].Trim().ToLowerInvariant();
        if (mediaType != null && (mediaType == "application/octet-stream" || mediaType.StartsWith("multipart/")))
        {
            (request.Body, request.RawBody) = (body, Encoding.UTF8.GetString(body));
            return request;
        }
        // A reader heeds and drops a byte order mark, as in Microsoft's host.
        var text = new StreamReader(new MemoryStream(body)).ReadToEnd();
        (request.Body, request.RawBody) = (mediaType is null or "application/json" ? Json.ParseIfStructure(text) : text, text);
        return request;
    }

    byte[] Bytes(JToken range) => attachment.AsSpan((int)range[0]!, (int)range[1]!).ToArray();

    static object BlobAs(Type wanted, byte[] bytes) =>
        wanted == typeof(string) ? Encoding.UTF8.GetString(bytes) : wanted == typeof(Stream) ? new MemoryStream(bytes) : bytes;

    static RetryContext Retry(JObject retry) =>
        new((int)retry["count"]!, (int)retry["maxCount"]!, (string?)retry["lastError"] is string error ? new(error) : null);

    static void Fill(Dictionary<string, string> map, IEnumerable<JProperty> pairs)
    {
        foreach (var pair in pairs)
        {
            map.TryAdd(pair.Name, (string)pair.Value!);
        }
    }

    static IEnumerable<JProperty> Members(JToken? owner) => (owner as JObject)?.Properties() ?? [];

    static Hashtable AnyCaseTable() => new(StringComparer.OrdinalIgnoreCase);
}
