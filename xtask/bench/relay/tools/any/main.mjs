// Each request to its webhook takes one measure of the app's `relayed` and `greet` functions, and answers with it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { Workload } from '../../../../../workload-sdk/node/func-workload.mjs';

const [CALLS_IN_TURN, CALLS_AT_ONCE, RATE_MS] = [1000, 32, 2000];

/** @param {() => Promise<unknown>} call */
async function medianMs(call) {
    const samples = [];
    while (samples.length < CALLS_IN_TURN) {
        const began = performance.now();
        await call();
        samples.push(performance.now() - began);
    }
    return samples.sort((a, b) => a - b)[CALLS_IN_TURN / 2];
}

/** @param {() => Promise<unknown>} call */
async function perSecond(call) {
    let count = 0;
    const began = performance.now();
    const caller = async () => {
        for (; performance.now() - began < RATE_MS; count++) await call();
    };
    await Promise.all(Array.from({ length: CALLS_AT_ONCE }, caller));
    return (count * 1000) / (performance.now() - began);
}

/**
 * A bare socket, so that the yardstick holds no client's time.
 * @param {string} url
 */
async function directMs(url) {
    const socket = connect({ port: Number(new URL(url).port), host: '127.0.0.1', noDelay: true });
    const median = await medianMs(async () => {
        socket.write('GET /api/greet?name=Ada HTTP/1.1\r\nHost: localhost\r\n\r\n');
        for (let answer = ''; !answer.includes('Ada!'); ) answer += await once(socket, 'data');
    });
    socket.destroy();
    return median;
}

new Workload('relay')
    .bindings({ triggers: ['benchTrigger'], webhooks: ['bench'] }, async (context, { url, webhookToken }) => {
        const call = async () => {
            if (!(await context.invoke('relayed', 'Ada')).succeeded) throw new Error('a call failed');
        };
        /** @type {Record<string, () => Promise<number>>} */
        const measures = { relayed: () => medianMs(call), direct: () => directMs(url), rate: () => perSecond(call) };
        const server = createServer(async (request, response) => {
            const measure = measures[request.url?.split('/').at(-1) ?? ''];
            if (request.headers['x-func-webhook-token'] !== webhookToken || !measure) response.writeHead(403).end();
            else response.end(`measured ${await measure()}`);
        });
        await once(server.listen(0, '127.0.0.1'), 'listening');
        return { webhookPort: /** @type {import('node:net').AddressInfo} */ (server.address()).port };
    })
    .serve();
