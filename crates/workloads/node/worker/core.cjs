// `@azure/functions-core`: the module through which an SDK registers functions and hooks. Only a worker provides it.
'use strict';

const Module = require('node:module');

/** @typedef {{metadata: any, callback: Function}} Registered */
/** @typedef {'appStart' | 'appTerminate' | 'preInvocation' | 'postInvocation' | 'log'} HookName */

const HOST_VERSION = '4.1037.0';
const USER_LEVELS = ['trace', 'debug', 'information', 'warning', 'error', 'critical'];
// The SDK's warnings, such as for a log after the end of a call, are meant for the user. The rest is its own business.
const SYSTEM_LEVELS = ['warning', 'error', 'critical'];

class Disposable {
    #release;

    /** @param {() => unknown} release */
    constructor(release) {
        this.#release = release;
    }

    /** @param {{dispose(): unknown}[]} disposables */
    static from(...disposables) {
        return new Disposable(() => disposables.forEach((disposable) => disposable?.dispose()));
    }

    dispose() {
        this.#release?.();
        this.#release = () => {};
    }
}

/** All that the app has registered. */
class Core {
    /** @type {Map<string, Registered>} */
    functions = new Map();
    /** @type {Record<HookName, Function[]>} */
    hooks = { appStart: [], appTerminate: [], preInvocation: [], postInvocation: [], log: [] };
    appHookData = {};
    isStarting = true;
    streams = false;
    /** @type {any} */
    #model;
    #loadDefaultModel = () => {};
    /** @type {Set<string>} */
    #warnings = new Set();
    #hasLoaded = false;

    /** @param {import('./wire.cjs').Connection} connection */
    constructor(connection) {
        this.connection = connection;
    }

    /** v3 is the model until the code registers a function. It is loaded only when it is asked for. */
    get model() {
        if (!this.#model) this.#loadDefaultModel();
        return this.#model;
    }

    /**
     * Makes `require('@azure/functions-core')` work from anywhere.
     * @param {() => void} loadDefaultModel
     */
    provide(loadDefaultModel) {
        this.#loadDefaultModel = loadDefaultModel;
        const api = Object.freeze({
            version: '3.9.1',
            hostVersion: HOST_VERSION,
            Disposable,
            registerFunction: this.#registerFunction.bind(this),
            registerHook: this.#registerHook.bind(this),
            log: this.log.bind(this),
            // A late registration must not take the model from the functions that run on it.
            setProgrammingModel: (/** @type {unknown} */ model) => void (this.#model = this.isStarting ? model : (this.#model ?? model)),
            getProgrammingModel: () => this.model,
        });
        Module.prototype.require = new Proxy(Module.prototype.require, {
            apply: (original, self, args) => (args[0] === '@azure/functions-core' ? api : Reflect.apply(original, self, args)),
        });
    }

    /**
     * @param {string} level
     * @param {string} category
     * @param {string} message
     * @param {{id: string, context: unknown, hookData: object}} [invocation]
     */
    log(level, category, message, invocation) {
        const entry = { level, message, category, invocationContext: invocation?.context, hookData: invocation?.hookData ?? {}, appHookData: this.appHookData };
        for (const hook of this.hooks.log) {
            try {
                hook(entry)?.catch?.(() => {});
            } catch {
                // As in Azure, a hook's fault costs neither the record nor the call.
            }
        }
        // Hooks see every record, and may change only the app's own.
        const system = category !== 'user';
        const sent = system ? { level, message } : entry;
        if ((system ? SYSTEM_LEVELS : USER_LEVELS).includes(sent.level)) {
            this.connection.send({ log: { level: sent.level, message: String(sent.message), id: invocation?.id, system } });
        }
    }

    /**
     * Says, once, that something will not work in Azure.
     * @param {string} message
     */
    warnAboutAzure(message) {
        if (this.#hasLoaded && !this.#warnings.has(message)) this.connection.send({ log: { level: 'warning', message, system: true, azure: true } });
        this.#warnings.add(message);
    }

    /** The warnings that loading gave. Later ones are sent as logs. */
    takeWarnings() {
        this.#hasLoaded = true;
        return [...this.#warnings];
    }

    /**
     * @param {HookName} name
     * @param {object} context
     */
    async runHooks(name, context) {
        for (const hook of [...this.hooks[name]]) await hook(context);
    }

    /**
     * @param {any} metadata
     * @param {Function} callback
     */
    #registerFunction(metadata, callback) {
        if (!this.isStarting) {
            this.warnAboutAzure(
                `The function '${metadata.name}' was registered after the app had started, so it does not run, and in Azure registering it throws an error. ` +
                    'Register it while a file of `main` loads, or await the work in an `appStart` hook.',
            );
            return new Disposable(() => {});
        }
        if (this.functions.has(metadata.name)) throw new Error(`Two functions are named '${metadata.name}'.`);
        this.functions.set(metadata.name, { metadata: { ...metadata, functionId: metadata.functionId ?? metadata.name }, callback });
        return new Disposable(() => this.isStarting && this.functions.delete(metadata.name));
    }

    /**
     * @param {HookName} name
     * @param {Function} hook
     */
    #registerHook(name, hook) {
        if (!Object.hasOwn(this.hooks, name)) throw new RangeError(`There is no hook named '${name}'.`);
        this.hooks[name].push(hook);
        return new Disposable(() => (this.hooks[name] = this.hooks[name].filter((other) => other !== hook)));
    }
}

/**
 * The error with its stack, less the frames of the worker and of Node.
 * @param {unknown} error
 */
function describe(error) {
    const text = error instanceof Error && error.stack?.includes(error.message) ? error.stack : require('node:util').inspect(error);
    /** @param {string} line */
    const isHidden = (line) => line.includes(__dirname) || /^\s+at (.*\()?node:/.test(line);
    return text.split('\n').filter((line) => !isHidden(line)).join('\n');
}

module.exports = { Core, describe };
