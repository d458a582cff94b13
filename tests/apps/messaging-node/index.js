const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const { app, output } = require('@azure/functions');
require('@azure/functions-extensions-servicebus');

const connection = 'Bus';
const tell = (context, what) => context.log(`seen ${JSON.stringify({ by: context.functionName, ...what })}`);

app.serviceBusQueue('order', {
    connection,
    queueName: 'orders',
    return: output.serviceBusTopic({ connection, topicName: 'news' }),
    handler: (body, context) => {
        tell(context, { body, ...context.triggerMetadata, trace: context.traceContext.traceParent });
        if (body === 'poison') throw new Error('cannot digest it');
        return body.announce;
    },
});

for (const name of ['north', 'south']) {
    app.serviceBusTopic(name, { connection, topicName: 'news', subscriptionName: name, handler: (body, context) => tell(context, { body }) });
}

app.serviceBusQueue('batch', {
    connection,
    queueName: 'batches',
    cardinality: 'many',
    dataType: 'binary',
    handler: (bodies, context) => tell(context, { bodies: bodies.map((body) => body.toString('hex')), ...context.triggerMetadata }),
});

app.serviceBusQueue('slow', {
    connection,
    queueName: 'slow',
    handler: async (milliseconds, context) => {
        await sleep(milliseconds);
        tell(context, { count: context.triggerMetadata.deliveryCount });
    },
});

app.serviceBusQueue('cart', {
    connection,
    queueName: 'carts',
    isSessionsEnabled: true,
    handler: async (step, context) => {
        const { sessionId, deliveryCount } = context.triggerMetadata;
        await sleep(step === 1 ? 30 : 0);
        tell(context, { sessionId, step });
        if (step === 2 && deliveryCount === 1) throw new Error('not yet');
    },
});

app.serviceBusQueue('settle', {
    connection,
    queueName: 'manual',
    sdkBinding: true,
    autoCompleteMessages: false,
    handler: async ({ messages: message, actions }, context) => {
        await actions.renewMessageLock(message);
        if (message.body === 'deadletter') await actions.deadletter(message, undefined, { value: 'Unwanted' }, { value: 'By hand' });
        else if (message.body === 'abandon' && message.applicationProperties.tried) await actions.complete(message);
        // The AMQP map {"tried": true}.
        else if (message.body === 'abandon') await actions.abandon(message, Buffer.from('\xc1\x09\x02\xa1\x05tried\x41', 'latin1'));
        else await actions[message.body](message);
        const detail = (error) => error.details;
        const again = await actions.complete(message).catch(detail);
        const unknown = await actions.complete({ lockToken: '00000000-0000-0000-0000-000000000001' }).catch(detail);
        tell(context, { body: message.body, id: message.messageId, again, unknown });
    },
});

app.serviceBusQueue('stateful', {
    connection,
    queueName: 'stateful',
    sdkBinding: true,
    isSessionsEnabled: true,
    handler: async ({ messages: { sessionId }, actions }, context) => {
        await actions.setSessionState(sessionId, Buffer.from('kept'));
        const { seconds } = await actions.renewSessionLock(sessionId);
        // The package has this call in its gRPC client alone.
        const { sessionState } = await promisify(actions.client.getSessionState).call(actions.client, { sessionId });
        await actions.releaseSession(sessionId);
        tell(context, { state: String(sessionState), isLocked: seconds > Date.now() / 1000 });
    },
});

app.eventHub('reading', {
    connection,
    eventHubName: 'readings',
    cardinality: 'one',
    retry: { strategy: 'fixedDelay', maxRetryCount: 2, delayInterval: { milliseconds: 1 } },
    handler: (body, context) => {
        tell(context, { body, ...context.triggerMetadata });
        if (body === 'poison') throw new Error('cannot digest it');
    },
});

app.eventHub('readings', {
    connection,
    eventHubName: 'readings',
    consumerGroup: 'archive',
    cardinality: 'many',
    handler: (bodies, context) => tell(context, { bodies, numbers: context.triggerMetadata.sequenceNumberArray }),
});

const events = output.eventHub({ connection, eventHubName: 'readings' });
app.post('publish', {
    extraOutputs: [events],
    handler: async (request, context) => {
        context.extraOutputs.set(events, await request.json());
        return { body: 'published' };
    },
});

app.post('official', async () => {
    const bus = new (require('@azure/service-bus').ServiceBusClient)(process.env.Bus);
    await bus.createSender('batches').sendMessages([0xfe, 0xff].map((byte) => ({ body: Buffer.of(byte), subject: `byte ${byte}` })));
    await bus.createSender('carts').sendMessages([1, 2, 3].flatMap((body) => ['ada', 'bob'].map((sessionId) => ({ body, sessionId }))));
    const state = await (await bus.acceptSession('stateful', 'one')).getSessionState();
    await bus.close();
    const hub = new (require('@azure/event-hubs').EventHubProducerClient)(process.env.Bus, 'readings');
    await hub.sendBatch(['first', 'poison', 'last'].map((body) => ({ body, properties: { unit: 'C' } })), { partitionKey: 'attic' });
    await hub.close();
    return { body: state };
});
