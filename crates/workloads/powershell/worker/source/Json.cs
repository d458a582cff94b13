using Microsoft.PowerShell.Commands;

namespace Func.Worker;

/// <summary>JSON as the cmdlets <c>ConvertFrom-Json -AsHashtable</c> and <c>ConvertTo-Json</c> treat it.</summary>
static class Json
{
    public static object? Parse(string text)
    {
        var value = JsonObject.ConvertFromJson(text, returnHashtable: true, out _);
        return value is PSObject wrapped ? wrapped.BaseObject : value;
    }

    public static object? ParseIfStructure(string text) => IsStructure(text) ? Parse(text) : text;

    public static string Write(object value) =>
        JsonObject.ConvertToJson(value, new JsonObject.ConvertToJsonContext(10, enumsAsStrings: false, compressOutput: true));

    /// <summary>Whether text is an object or array, which Azure takes for JSON wherever it appears.</summary>
    public static bool IsStructure(string text)
    {
        var trimmed = text.Trim();
        if (trimmed is not (['{', .., '}'] or ['[', .., ']']))
        {
            return false;
        }
        try
        {
            JToken.Parse(trimmed);
            return true;
        }
        catch (JsonException)
        {
            return false;
        }
    }
}
