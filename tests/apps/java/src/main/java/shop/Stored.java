package shop;

import com.microsoft.azure.functions.*;
import com.microsoft.azure.functions.annotation.*;
import java.util.*;

public class Stored {
    @FunctionName("place")
    @StorageAccount("AzureWebJobsStorage")
    @QueueOutput(name = "ignored", queueName = "placed")
    public List<Order> place(
            @QueueTrigger(name = "order", queueName = "orders") Order order,
            @BindingName("DequeueCount") long attempt,
            @BlobInput(name = "price", path = "prices/{item_name}", dataType = "binary") byte[] price,
            @BlobInput(name = "missing", path = "prices/none") Optional<String> missing,
            @BlobOutput(name = "receipt", path = "receipts/{item_name}") OutputBinding<byte[]> receipt,
            @TableOutput(name = "row", tableName = "sales") OutputBinding<Map<String, Object>> row,
            @QueueOutput(name = "unset", queueName = "unset") OutputBinding<String> unset) {
        receipt.setValue(price);
        row.setValue(Map.of("PartitionKey", "p", "RowKey", order.item, "Seen", attempt + " " + missing));
        return List.of(order, order);
    }

    @FunctionName("shout")
    @QueueOutput(name = "out", queueName = "shouted", connection = "AzureWebJobsStorage")
    public String shout(@QueueTrigger(name = "word", queueName = "words", connection = "AzureWebJobsStorage") String word) {
        return "<" + word + ">";
    }

    @FunctionName("retried")
    @FixedDelayRetry(maxRetryCount = 2, delayInterval = "00:00:00.01")
    public void retried(@TimerTrigger(name = "timer", schedule = "0 0 0 1 1 *") Map<String, Object> timer, ExecutionContext context) {
        RetryContext retry = context.getRetryContext();
        if (retry.getRetrycount() < retry.getMaxretrycount()) {
            throw new IllegalStateException("attempt " + retry.getRetrycount());
        }
        context.getLogger().info("Succeeded after " + retry.getException().getMessage());
    }
}
