using Azure.Storage.Blobs;
using Azure.Storage.Queues.Models;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using Microsoft.Azure.Functions.Worker.Extensions.Abstractions;

public record Order(string Id, string Item);

public record Row(string PartitionKey, string RowKey, string Price);

public class Accepted
{
    [HttpResult] public IActionResult Response { get; set; }
    [QueueOutput("orders")] public Order Order { get; set; }
}

public class Billed
{
    [BlobOutput("invoices/{Id}.txt")] public string Invoice { get; set; }
    [QueueOutput("done", Connection = "Kept:Storage")] public string[] Messages { get; set; }
    [TableOutput("Orders")] public Row Row { get; set; }
}

public class Background(ILogger<Background> logger)
{
    [Function("accept")]
    public Accepted Accept([HttpTrigger("post")] HttpRequest request, string item) =>
        new() { Response = new AcceptedResult(), Order = new Order("7", item) };

    [Function("bill")]
    public Billed Bill([QueueTrigger("orders")] Order order, [BlobInput("prices/{Item}")] string price, int dequeueCount) =>
        new()
        {
            Invoice = $"{order.Item} costs {price}",
            Messages = [$"try {dequeueCount}", "second"],
            Row = new Row(order.Item, order.Id, price),
        };

    [Function("done")]
    public void Done([QueueTrigger("done", Connection = "Kept:Storage")] QueueMessage message) =>
        logger.LogInformation("done: {Body}, delivery {Count}", message.Body, message.DequeueCount);

    [Function("invoice")]
    public async Task Invoice(
        [BlobTrigger("invoices/{name}")] Stream invoice,
        [BlobInput("prices/tea")] BlobClient price,
        [BlobInput("prices")] BlobContainerClient prices,
        string name)
    {
        var text = await new StreamReader(invoice).ReadToEndAsync();
        var content = (await price.DownloadContentAsync()).Value.Content;
        logger.LogInformation("{Name} says {Text}; {Container} says {Price}", name, text, prices.Name, content);
    }

    [Function("row")]
    public IActionResult Find([HttpTrigger("get", Route = "rows/{id}")] HttpRequest request, [TableInput("Orders", "tea", "{id}")] Row row) =>
        new OkObjectResult(row.Price);

    [Function("tick")]
    [FixedDelayRetry(2, "00:00:00.100")]
    public void Tick([TimerTrigger("0 0 0 1 1 *", RunOnStartup = true)] TimerInfo timer, FunctionContext context)
    {
        if (context.RetryContext.RetryCount < 2)
        {
            throw new TimeoutException("not yet");
        }
        logger.LogInformation("ticked on retry {Count}; late: {Late}", context.RetryContext.RetryCount, timer.IsPastDue);
    }
}

// These declare the same bindings as the attributes of the Tables package, without its client.
public class TableOutputAttribute(string tableName) : OutputBindingAttribute
{
    public string TableName => tableName;
}

public class TableInputAttribute(string tableName, string partitionKey, string rowKey) : InputBindingAttribute
{
    public string TableName => tableName;
    public string PartitionKey => partitionKey;
    public string RowKey => rowKey;
}
