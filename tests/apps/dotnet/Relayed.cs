using Microsoft.Azure.Functions.Worker.Extensions.Abstractions;

public class AlarmTriggerAttribute : TriggerBindingAttribute;

public class ForecastInputAttribute : InputBindingAttribute;

public class NoticeOutputAttribute : OutputBindingAttribute;

public record Forecast(string Sky);

public class Relayed
{
    [Function("alarm")]
    [NoticeOutput]
    public string Run([AlarmTrigger] string text, [ForecastInput] Forecast forecast, int loudness) =>
        $"{text} at {loudness} under a {forecast.Sky} sky";
}
