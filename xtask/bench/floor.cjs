// The least that any host must do before its first answer: load the SDK and the app, and make one call.

const { app, HttpRequest, HttpResponse } = require('@azure/functions');

// Without a worker the SDK registers nothing, so the call is made in place of the registration.
Object.defineProperty(require.cache[require.resolve('@azure/functions')], 'exports', {
    value: {
        app: {
            ...app,
            /** @type {(name: string, options: {handler: Function}) => Promise<void>} */
            http: async (name, { handler }) => {
                const request = new HttpRequest({ method: 'GET', url: `http://localhost/api/${name}` });
                await new HttpResponse(await handler(request)).arrayBuffer();
                process.exit(0);
            },
        },
    },
});
require(require('node:path').resolve('src/functions/greet.js'));
