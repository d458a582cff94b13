// Stands in for a recent version of Microsoft's extension. As there, Microsoft's own client decodes the message.
using System.Net;
using System.Text;
using Azure.Core.Amqp;
using Azure.Messaging.ServiceBus;
using Microsoft.Azure.Functions.Worker.Converters;
using Microsoft.Azure.Functions.Worker.Core;
using Microsoft.Azure.Functions.Worker.Extensions.Abstractions;
using Microsoft.Extensions.Logging;
using Function = Microsoft.Azure.Functions.Worker.FunctionAttribute;

namespace Settling;

[InputConverter(typeof(MessageConverter))]
public class ServiceBusTriggerAttribute(string queueName) : TriggerBindingAttribute
{
    public string QueueName { get; } = queueName;

    public string? Connection { get; set; }
}

#pragma warning disable AZFW0009 // The analyzer is older than converters with this attribute.
[SupportsDeferredBinding]
[SupportedTargetType(typeof(ServiceBusReceivedMessage))]
public class MessageConverter : IInputConverter
{
    public ValueTask<ConversionResult> ConvertAsync(ConverterContext context)
    {
        var content = ((ModelBindingData)context.Source!).Content.ToMemory();
        var message = AmqpAnnotatedMessage.FromBytes(new BinaryData(content[16..]));
        return new(ConversionResult.Success(ServiceBusReceivedMessage.FromAmqpMessage(message, new BinaryData(content[..16]))));
    }
}

public class Functions(ILogger<Functions> logger)
{
    [Function("settle")]
    public async Task Run([ServiceBusTrigger("manual", Connection = "ServiceBusConnection")] ServiceBusReceivedMessage message)
    {
        var arguments = Environment.GetCommandLineArgs();
        var host = arguments[Array.IndexOf(arguments, "--functions-uri") + 1];
        using var http = new HttpClient { DefaultRequestVersion = HttpVersion.Version20, DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact };
        var request = new ByteArrayContent([0, 0, 0, 0, 38, 0x0a, 36, .. Encoding.ASCII.GetBytes(message.LockToken)]);
        var status = (await http.PostAsync($"{host}Settlement/Defer", request)).TrailingHeaders.GetValues("grpc-status").Single();

        await using var bus = new ServiceBusClient(Environment.GetEnvironmentVariable("ServiceBusConnection"));
        await bus.CreateSender("items").SendMessageAsync(new ServiceBusMessage("from the official client"));
        logger.LogInformation("Deferred {Body}, number {Number}, in delivery {Count}, with status {Status}", message.Body, message.SequenceNumber, message.DeliveryCount, status);
    }
}
