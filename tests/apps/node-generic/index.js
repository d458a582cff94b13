const { app, input, output, trigger } = require('@azure/functions');

const acme = () => trigger.generic({ type: 'acmeTrigger', name: 'value', folderName: 'inbox' });
const extra = input.generic({ type: 'acme', name: 'extra' });
const out = output.generic({ type: 'acme', name: 'out' });

app.generic('echo', { trigger: acme(), handler: (value) => value });
app.generic('both', {
    trigger: acme(),
    extraInputs: [extra],
    extraOutputs: [out],
    handler(value, context) {
        context.extraOutputs.set(out, { extra: context.extraInputs.get(extra) ?? null });
        return [value];
    },
});
app.eventHub('batch', {
    name: 'value',
    eventHubName: 'hub',
    connection: 'Hub',
    cardinality: 'many',
    handler: (events) => events.map(String),
});
