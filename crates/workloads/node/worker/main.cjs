// The Node worker: runs an app on the `@azure/functions` package for the native host.
'use strict';

const { Core, describe } = require('./core.cjs');
const { invoke } = require('./invocation.cjs');
const { declare, loadDeclared, loadEntryPoints } = require('./loading.cjs');
const streaming = require('./streaming.cjs');
const { Connection } = require('./wire.cjs');

const connection = new Connection((message, attachment) => {
    if (message.invoke) invoke(core, message.invoke, attachment);
    else if (message.start) start(message.start);
}, stop);
const core = new Core(connection);
const appHookContext = { hookData: {}, appHookData: core.appHookData };
let isStopping = false;

/** @param {{scriptRoot: string, functions: any[]}} request */
async function start({ scriptRoot, functions: declarations }) {
    try {
        await loadEntryPoints(core);
    } catch (error) {
        return connection.send({ failed: { error: /** @type {Error} */ (error).message } });
    }
    try {
        await core.runHooks('appStart', { ...appHookContext, functionAppDirectory: scriptRoot });
        const httpPort = await streaming.start(core.model);
        core.isStarting = false;
        core.streams = httpPort !== undefined;
        const fromCode = core.functions.size > 0;
        const functions = fromCode ? declare(core) : await loadDeclared(core, declarations);
        connection.send({ loaded: { functions, fromCode, httpPort } });
    } catch (error) {
        connection.send({ failed: { error: `the app does not start:\n${describe(error)}` } });
    }
}

async function stop() {
    if (isStopping) return;
    isStopping = true;
    await core.runHooks('appTerminate', appHookContext);
    process.exit(0);
}

process.on('SIGTERM', stop);
process.on('exit', () => connection.flush());
process.on('uncaughtException', (error) => {
    connection.send({ log: { level: 'error', message: `Uncaught exception: ${describe(error)}`, system: true } });
    process.exit(1);
});
