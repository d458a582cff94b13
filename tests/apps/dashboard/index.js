const { app, output } = require('@azure/functions');
const df = require('durable-functions');

app.setup({ enableHttpStream: Boolean(process.env.STREAM) });
const orders = output.storageQueue({ queueName: 'orders', connection: '' });
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

app.http('greet', {
    methods: ['GET'],
    authLevel: 'anonymous',
    handler: (request, context) => {
        context.log(`Greeting ${request.query.get('name')}`);
        return { body: `Hello, ${request.query.get('name')}!` };
    },
});

app.http('tell_all', {
    methods: ['POST'],
    handler: async (request, context) => {
        const told = { url: request.url, headers: Object.fromEntries(request.headers), setting: process.env.PAYMENTS, body: await request.text() };
        context.log(JSON.stringify(told), request.headers.get('authorization')?.split(' ')[1]);
        console.log(`Printed ${process.env.PAYMENTS}`);
        if (request.query.has('fail')) throw new Error(`Cannot reach ${process.env.PAYMENTS}`);
        const isKnown = request.headers.get('authorization') === 'Bearer s3cret-bearer' && request.headers.get('cookie') === 'session=s3cret-cookie';
        return { status: isKnown ? 201 : 403, jsonBody: told, cookies: [{ name: 'next', value: 's3cret-new-cookie' }] };
    },
});

if (process.env.AzureWebJobsStorage) {
    app.http('place_order', {
        methods: ['POST'],
        route: 'customers/{customer:int}/orders',
        extraOutputs: [orders],
        handler: async (request, context) => {
            const order = { customer: Number(request.params.customer), ...(await request.json()) };
            context.log(`Taking an order from customer ${order.customer}`);
            if (order.quantity > 10) context.warn(`Only 10 of ${order.item} are in stock`);
            context.extraOutputs.set(orders, order);
            return { status: 202, jsonBody: { accepted: true } };
        },
    });
    app.storageQueue('ship_order', {
        queueName: 'orders',
        connection: '',
        handler: (order) => {
            if (order.quantity > 10) throw new Error(`Not enough of ${order.item}`);
        },
    });
    df.app.activity('reserve', { handler: (item) => pause(30).then(() => `${item} is reserved`) });
    df.app.orchestration('checkout', function* (context) {
        const reserved = yield context.df.Task.all(context.df.getInput().map((item) => context.df.callActivity('reserve', item)));
        return { reserved, approver: yield context.df.waitForExternalEvent('approval') };
    });
}

app.timer('nightly_report', { schedule: '0 0 2 1 1 *', useMonitor: false, handler: (_, context) => context.log('Reporting') });
app.storageQueue('audit', { queueName: 'audit', connection: 'AuditStorage', handler: () => {} });
