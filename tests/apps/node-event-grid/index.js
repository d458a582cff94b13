const { app, output, trigger } = require('@azure/functions');

app.generic('batch', {
    trigger: trigger.generic({ type: 'eventGridTrigger', cardinality: 'many' }),
    handler: (events, context) => context.log(`${events.length} at once: ${JSON.stringify(context.triggerMetadata.data)}`),
});

for (const [name, options] of Object.entries({
    keyed: { topicEndpointUri: 'TOPIC', topicKeySetting: 'TOPIC_KEY' },
    signedIn: { connection: 'Orders' },
    unset: { topicEndpointUri: 'ABSENT', topicKeySetting: 'TOPIC_KEY' },
    both: { topicEndpointUri: 'TOPIC', topicKeySetting: 'TOPIC_KEY', connection: 'Orders' },
})) {
    const topic = output.eventGrid(options);
    app.post(name, {
        extraOutputs: [topic],
        handler: async (request, context) => {
            context.extraOutputs.set(topic, await request.json());
            return { body: 'published' };
        },
    });
}
