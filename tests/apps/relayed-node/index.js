const { app, input, output, trigger } = require('@azure/functions');

const acme = (fields) => trigger.generic({ type: 'acmeTrigger', ...fields });
const found = input.generic({ type: 'acme', key: '%Shelf%/{id}' });
const out = output.generic({ type: 'acme', key: '{id}' });

app.http('alive', { handler: () => ({ body: 'alive' }) });
app.generic('echo', { trigger: acme({ shelf: '%Shelf%' }), handler: (value) => value });
app.generic('copies', {
    trigger: acme(),
    extraInputs: [found],
    extraOutputs: [out],
    handler: (value, context) => context.extraOutputs.set(out, `${value} with ${context.extraInputs.get(found) ?? 'nothing'}`),
});
app.generic('fails', {
    trigger: acme(),
    retry: { strategy: 'fixedDelay', maxRetryCount: 2, delayInterval: 0 },
    handler(value, context) {
        throw new Error(`attempt ${context.retryContext.retryCount}`);
    },
});
app.generic('dies', { trigger: acme(), handler: () => process.exit(3) });
