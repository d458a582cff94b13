// Adds a template to the `node` stack, which another workload provides.

import { Workload, plan } from './func-workload.mjs';

/** @type {import('./func-workload.mjs').Template} */
const webhook = {
    id: 'webhook',
    description: 'Receives a webhook',
    options: [{ name: 'route', type: 'string', description: 'Where it listens', default: 'webhook' }],
};

/** @type {(name: string, route: string) => string} */
const source = (name, route) => `const { app } = require('@azure/functions');

app.post(${JSON.stringify(name)}, {
    route: ${JSON.stringify(route)},
    handler: async (request, context) => context.log(await request.text()),
});
`;

new Workload('webhook')
    .templates(
        { stacks: ['node'] },
        () => [webhook],
        (context, { name, options }) => plan({ [`src/functions/${name}.js`]: source(name, options.route) }),
    )
    .serve();
