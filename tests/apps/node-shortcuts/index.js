// With PLAIN set, the SDK is loaded under a name that the worker does not know, and is given its own kind of response.
const { app, HttpResponse } = require(process.env.PLAIN ? './plain-sdk.js' : '@azure/functions');

const uses = {
    url: (request) => request.url.replace(/:\d+/, ''),
    method: (request) => request.method,
    query: (request) => [...request.query],
    headers: (request) => [...request.headers].filter(([name]) => name !== 'host'),
    used: (request) => request.bodyUsed,
    locked: (request) => request.body?.locked,
    text: (request) => request.text(),
    json: (request) => request.json(),
    bytes: async (request) => [...new Uint8Array(await request.arrayBuffer())],
    form: async (request) => [...(await request.formData())],
    shown: (request, context) => [Reflect.ownKeys(request), Reflect.ownKeys(context)].join(),
    unbound: (_, { log }) => log('lost'),
    clone: (request) => request.clone().text(),
};

app.http('request', {
    methods: ['GET', 'POST', 'TRACE'],
    route: 'request/{uses}/{*rest}',
    handler: async (request, context) => {
        const seen = [];
        for (const use of request.params.uses.split(',')) {
            try {
                seen.push(await uses[use](request, context));
            } catch (error) {
                seen.push(`${error.name}: ${error.message}`);
            }
        }
        return { jsonBody: seen };
    },
});

app.http('response', {
    handler: async (request) => {
        const response = await request.json();
        return process.env.PLAIN ? new HttpResponse(response) : response;
    },
});
