// HTTP streaming: the SDK runs a server of its own, to which the host passes each request.
'use strict';

const net = require('node:net');

/** @type {Map<unknown, import('node:http').ServerResponse>} */
const responses = new Map();
/** @type {Map<unknown, number>} For the calls that ended before their request came. */
const earlyStatuses = new Map();

/**
 * Lets the SDK start its server, if the app wants one, and returns the port.
 * @param {any} model
 */
async function start(model) {
    const { listen } = net.Server.prototype;
    // Left alone it would listen on every interface, with no authentication.
    net.Server.prototype.listen = /** @type {any} */ (
        /** @this {import('node:http').Server} */
        function (/** @type {unknown[]} */ ...args) {
            this.requestTimeout = 0;
            if (!this.listeners('request').includes(track)) this.prependListener('request', track);
            const port = typeof args[0] === 'number' ? args[0] : 0;
            return Reflect.apply(listen, this, [port, '127.0.0.1', ...args.filter((argument) => typeof argument === 'function')]);
        }
    );
    try {
        const uri = (await model?.getCapabilities?.({}))?.HttpUri;
        return uri ? Number(new URL(uri).port) : undefined;
    } finally {
        net.Server.prototype.listen = listen;
    }
}

/** @type {import('node:http').RequestListener} */
function track(request, response) {
    const id = request.headers['x-ms-invocation-id'];
    const status = earlyStatuses.get(id);
    if (status) answer(response, status);
    else if (id) responses.set(id, response);
    earlyStatuses.delete(id);
}

/**
 * The SDK writes nothing for a handler that throws or returns nothing.
 * @param {string} id
 * @param {number} status
 */
function finish(id, status) {
    const response = responses.get(id);
    if (response) answer(response, status);
    else earlyStatuses.set(id, status);
    responses.delete(id);
}

/**
 * @param {import('node:http').ServerResponse} response
 * @param {number} status
 */
function answer(response, status) {
    if (response.writableEnded) return;
    if (response.headersSent) return void response.destroy();
    // They describe a body that never came.
    response.getHeaderNames().forEach((name) => response.removeHeader(name));
    response.writeHead(status).end();
}

module.exports = { finish, start };
