namespace Func.Worker;

/// <summary>A <c>result</c> message, made from what a script pushed or from its failure.</summary>
sealed class Result(Log log)
{
    const string ContentType = "content-type";

    readonly JObject fields = new() { ["id"] = log.InvocationId };
    readonly MemoryStream attachment = new();

    public void Send() => log.Connection.Send("result", fields, attachment);

    public void Fail(string error) => fields["error"] = error;

    public void Succeed(PushedOutputs pushed)
    {
        var outputs = new JArray();
        JObject? returned = null;
        foreach (var binding in pushed.Bindings.Values)
        {
            if (pushed.Values[binding.Name] is not object value)
            {
                continue;
            }
            var data = Encode(binding.Type == "http" ? AsResponse(binding, value) : value);
            if (binding.Name.Equals("$return", StringComparison.OrdinalIgnoreCase))
            {
                returned = data;
            }
            else
            {
                outputs.Add(new JArray(binding.Name, data));
            }
        }
        (fields["outputs"], fields["returned"]) = (outputs, returned);
    }

    JObject Encode(object value) => (value is PSObject wrapped ? wrapped.BaseObject : value) switch
    {
        string text => Data(Json.IsStructure(text) ? "json" : "string", text),
        int number => Data("int", number),
        long number => Data("int", number),
        double number when double.IsFinite(number) => Data("double", number),
        byte[] bytes => Attach(new MemoryStream(bytes)),
        Stream stream => Attach(stream),
        HttpResponseContext response => Data("response", Response(response)),
        _ => Data("json", Json.Write(value)),
    };

    JObject Attach(Stream content)
    {
        var start = attachment.Length;
        content.CopyTo(attachment);
        return Data("bytes", new JArray(start, attachment.Length - start));
    }

    JObject Response(HttpResponseContext response)
    {
        var body = Encode(response.Body ?? "");
        var contentType = response.ContentType ?? (body.ContainsKey("json") ? "application/json" : "text/plain");
        string? overruled = null;
        var headers = new JArray();
        foreach (DictionaryEntry header in response.Headers ?? new Hashtable())
        {
            var name = header.Key.ToString()!;
            var value = header.Value?.ToString() ?? throw new ArgumentException($"The response header '{name}' is $null.");
            if (name == ContentType)
            {
                contentType = value;
            }
            else if (name.Equals(ContentType, StringComparison.OrdinalIgnoreCase))
            {
                overruled = value;
            }
            else
            {
                headers.Add(new JArray(name, value));
            }
        }
        if (overruled != null && overruled.Split(';')[0] != contentType.Split(';')[0])
        {
            log.WarnAboutAzure(
                "As in Azure, `Content-Type` in a response's `Headers` loses to the default type unless it is spelled "
                + "in lower case. Set the response's `ContentType` instead.");
        }
        headers.Add(new JArray(ContentType, contentType));
        return new JObject
        {
            ["status"] = (int)response.StatusCode,
            ["headers"] = headers,
            ["body"] = body,
            ["negotiate"] = response.EnableContentNegotiation,
        };
    }

    static HttpResponseContext AsResponse(Binding binding, object value)
    {
        try
        {
            return LanguagePrimitives.ConvertTo<HttpResponseContext>(value);
        }
        catch (PSInvalidCastException error)
        {
            throw new ArgumentException(
                $"The output '{binding.Name}' needs an [HttpResponseContext], such as @{{ StatusCode = 200; Body = 'Hello' }}. "
                + error.Message);
        }
    }

    static JObject Data(string kind, JToken value) => new() { [kind] = value };
}
