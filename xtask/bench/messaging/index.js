// Counts the messages of one queue, and times others from Microsoft's client to a function.
const { app } = require('@azure/functions');

const seen = { count: 0, first: 0, last: 0 };
/** @type {(time: number) => void} */
let arrive = () => {};

app.serviceBusQueue('work', {
    connection: 'Bus',
    queueName: 'work',
    handler: () => {
        seen.last = performance.now();
        seen.first ||= seen.last;
        seen.count += 1;
    },
});
app.get('count', () => ({ body: `counted ${seen.count} in ${seen.last - seen.first}` }));

app.serviceBusQueue('ping', { connection: 'Bus', queueName: 'pings', handler: () => arrive(performance.now()) });
app.get('latency', async () => {
    const client = new (require('@azure/service-bus').ServiceBusClient)(String(process.env.Bus));
    const sender = client.createSender('pings');
    const times = [];
    for (let round = 0; round < 101; round += 1) {
        await require('node:timers/promises').setTimeout(30);
        const began = performance.now();
        const [arrived] = await Promise.all([new Promise((resolve) => (arrive = resolve)), sender.sendMessages({ body: 'ping' })]);
        times.push(arrived - began);
    }
    await client.close();
    return { body: String(times.sort((one, other) => one - other)[50]) };
});
