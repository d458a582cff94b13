// The Node worker: runs an app on the `@azure/functions` package for the native host.
'use strict';

const { Core, describe } = require('./core.cjs');
const { invoke } = require('./invocation.cjs');
const { declare, finishImports, loadEntryPoints } = require('./loading.cjs');
const streaming = require('./streaming.cjs');
const { Connection } = require('./wire.cjs');

const SAY_WAITING_AFTER_MS = 500;
// Just short of the five seconds after which the host kills a worker, so that there is time to say why.
const TERMINATE_LIMIT_MS = 4900;

const connection = new Connection((message, attachment) => {
    if (message.invoke) invoke(core, message.invoke, attachment);
    else if (message.start) start(message.start);
    else if (message.preload) isSpare = true;
}, stop);
const core = new Core(connection);
const appHookContext = { hookData: {}, appHookData: core.appHookData };
let isStopping = false;
// A spare loads nothing of the app, since any line of it may change how the next `require` goes.
let isSpare = false;

/** @param {{scriptRoot: string, functions: any[], sdkTypes?: boolean}} request */
async function start(request) {
    if (isSpare) {
        connection.send({ fresh: {} });
        // The host shows what the app prints only after this.
        connection.flush();
    }
    try {
        await loadEntryPoints(core);
    } catch (error) {
        return connection.send({ failed: { error: /** @type {Error} */ (error).message } });
    }
    try {
        if (core.hooks.appStart.length > 0) {
            await core.runHooks('appStart', { ...appHookContext, functionAppDirectory: request.scriptRoot });
            await finishImports();
        }
        const httpPort = await streaming.start(core.model);
        core.isStarting = false;
        core.streams = httpPort !== undefined;
        const fromCode = core.functions.size > 0;
        const functions = await declare(core, request);
        // Until now the signal ends the worker at once, even in an endless loop.
        process.prependListener('SIGTERM', stop);
        connection.send({ loaded: { functions, fromCode, httpPort, warnings: core.takeWarnings(), sdkTypes: true } });
    } catch (error) {
        connection.send({ failed: { error: `the app does not start:\n${describe(error)}` } });
    }
}

async function stop() {
    if (isStopping) return;
    isStopping = true;
    setTimeout(() => console.log("Waiting up to 5 s for the app's appTerminate hooks."), SAY_WAITING_AFTER_MS);
    setTimeout(() => {
        console.log('An appTerminate hook did not finish in 5 s, and was cut short.');
        process.exit(0);
    }, TERMINATE_LIMIT_MS);
    try {
        await core.runHooks('appTerminate', appHookContext);
    } catch (error) {
        console.error(`An appTerminate hook failed: ${describe(error)}`);
    }
    process.exit(0);
}

process.on('exit', () => connection.flush());
process.on('uncaughtException', (error) => {
    if (core.isStarting) connection.send({ failed: { error: `the app does not load:\n${describe(error)}` } });
    else connection.send({ log: { level: 'error', message: `Uncaught exception: ${describe(error)}`, system: true } });
    process.exit(1);
});
