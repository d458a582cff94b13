// Write a workload for func on Node 18 or later. This file is the whole SDK: copy it beside your code.
//
//     new Workload('ruby')
//         .detector({ markers: ['Gemfile'] }, (context, { directory }) => ({
//             confidence: existsSync(join(directory, 'app.rb')) ? 'yes' : 'no',
//         }))
//         .command({ name: 'gems', description: "List the app's gems" }, (context) => context.run('bundle', ['list']))
//         .serve();
//
// Requests and results have the keys of func's protocol, and handlers may be async. What you print goes to the
// workload's log. Throw a `UserError` for what the user can fix.

import { spawn } from 'node:child_process';

/**
 * @typedef {{name: string, type: 'flag' | 'string' | 'integer' | 'choice', description?: string, short?: string,
 *     choices?: string[], default?: unknown, required?: boolean, multiple?: boolean, positional?: boolean}} Option
 * @typedef {{name: string, description?: string, aliases?: string[], options?: Option[], subcommands?: Command[]}} Command
 * @typedef {{id: string, displayName?: string, aliases?: string[], languages?: string[], workerRuntime?: string}} Stack
 * @typedef {{id: string, name?: string, description?: string, languages?: string[], options?: Option[]}} Template
 * @typedef {{path: string, content?: string, contentBase64?: string, action?: 'create' | 'update', executable?: boolean}} File
 * @typedef {{files: File[], notes?: string[]}} Plan
 * @typedef {{directory: string, name: string, language?: string, options: Record<string, any>}} Scaffolding
 * @typedef {{workerRuntime: string, scriptRoot: string, env?: Record<string, string>,
 *     worker?: {protocol: string, command: string, args: string[]}, watch?: {include: string[], exclude: string[]}}} App
 * @typedef {{app: App, env: Record<string, string>}} Hosted
 * @typedef {{string: string} | {json: string} | {bytesBase64: string} | {list: Value[]} |
 *     {model: {source: string, contentType: string, contentBase64: string}}} Value
 * @typedef {{name: string, type: string, direction: string} & Record<string, any>} Binding
 * @typedef {{function: string, binding: Binding, triggerData: Record<string, Value>}} BindingUse
 * @typedef {{functions: {name: string, bindings: Binding[]}[], listen: boolean, scriptRoot: string, projectRoot: string,
 *     hostId: string, workerRuntime: string, url: string, env: Record<string, string>, hostJson: any,
 *     webhookToken: string, webhookKeys?: Record<string, string>}} Load
 * @typedef {{errors?: Record<string, string>, notes?: Record<string, string>, pages?: Record<string, string>,
 *     warnings?: string[], webhookPort?: number}} Loaded
 * @typedef {{succeeded: boolean, returned?: Value, error?: {message: string, stack?: string}, interrupted?: boolean}} Invoked
 * @typedef {'good' | 'busy' | 'warning' | 'bad'} Tone
 * @typedef {null | string | number | {timeMs: number} | {text: string, tone?: Tone, page?: string}} Cell
 * @typedef {{label: string, startMs: number, endMs?: number, tone?: Tone, detail?: string, page?: string}} Span
 * @typedef {{kind: 'table', title?: string, columns: string[], rows: Cell[][]} | {kind: 'facts', title?: string, facts: [string, Cell][]} |
 *     {kind: 'timeline', title?: string, spans: Span[]} | {kind: 'code', title?: string, text: string} |
 *     {kind: 'note', text: string, tone?: Tone} |
 *     {kind: 'form', title?: string, fields?: {name: string, long?: boolean, required?: boolean}[], button: string, page: string}} Part
 */
/**
 * @template Request, Result
 * @typedef {(context: Context, request: Request) => Result | Promise<Result>} Handler
 */

const MAX_FRAME_BYTES = 32 << 20;
// The CLI kills a workload two seconds after asking it to stop.
const CLEAN_UP_MS = 1500;
const writeToCli = process.stdout.write.bind(process.stdout);
process.stdout.write = process.stderr.write.bind(process.stderr);

/** Shown as `[name] error: <message>`, with no stack. */
export class UserError extends Error {
    /**
     * @param {string} message
     * @param {{hint?: string, exitCode?: number}} [data]
     */
    constructor(message, data = {}) {
        super(message);
        this.data = data;
    }
}

/**
 * Files for the CLI to create.
 * @param {Record<string, string | Uint8Array>} files
 * @param {string[]} [notes]
 * @returns {Plan}
 */
export function plan(files, notes = []) {
    /** @param {string | Uint8Array} content */
    const body = (content) => (typeof content === 'string' ? { content } : { contentBase64: Buffer.from(content).toString('base64') });
    return { files: Object.entries(files).map(([path, content]) => ({ path, ...body(content) })), notes };
}

/**
 * A binding's value as the protocol writes it: text and bytes as they are, and anything else as JSON.
 * @param {unknown} content
 * @returns {Value}
 */
export function toValue(content) {
    if (content instanceof Uint8Array) return { bytesBase64: Buffer.from(content).toString('base64') };
    return typeof content === 'string' ? { string: content } : { json: JSON.stringify(content) ?? 'null' };
}

/**
 * The text, bytes, parsed JSON or list in a binding's value.
 * @param {Value} value
 * @returns {any}
 */
export function fromValue(value) {
    if ('bytesBase64' in value) return Buffer.from(value.bytesBase64, 'base64');
    if ('list' in value) return value.list.map(fromValue);
    if ('json' in value) return JSON.parse(value.json);
    return 'string' in value ? value.string : value;
}

/** The calls of functions that have no answer yet. */
class Calls {
    /** @type {Map<unknown, {resolve: (result: Invoked) => void, reject: (error: Error) => void}>} */
    #waiting = new Map();
    #lastId = 0;
    #hasEnded = false;

    /**
     * @param {object} params
     * @returns {Promise<Invoked>}
     */
    start(params) {
        return new Promise((resolve, reject) => {
            if (this.#hasEnded) return resolve({ succeeded: false, interrupted: true });
            send({ id: ++this.#lastId, method: 'function/invoke', params });
            this.#waiting.set(this.#lastId, { resolve, reject });
        });
    }

    /** @param {{id?: unknown, result?: any, error?: {message: string}}} answer */
    answer({ id, result, error }) {
        const call = this.#waiting.get(id);
        this.#waiting.delete(id);
        if (error) call?.reject(new UserError(error.message));
        else call?.resolve(result);
    }

    end() {
        this.#hasEnded = true;
        for (const id of this.#waiting.keys()) this.answer({ id, result: { succeeded: false, interrupted: true } });
    }
}

const calls = new Calls();

/** A handler's line to the CLI. */
export class Context {
    /**
     * @param {{dataDirectory: string, rid: string, cli: {version: string, path: string},
     *     package: {id: string, version: string, directory: string}}} session
     * @param {AbortSignal} signal Aborted when the user no longer wants the result.
     */
    constructor(session, signal) {
        this.session = session;
        this.signal = signal;
    }

    /**
     * Await it in a loop, so that a slow terminal slows you down.
     * @param {string} method
     * @param {object} params
     */
    notify(method, params) {
        return send({ method, params });
    }

    /**
     * @param {string} message
     * @param {'trace' | 'debug' | 'information' | 'warning' | 'error' | 'critical'} [level]
     */
    log(message, level = 'information') {
        return this.notify('log', { level, message });
    }

    /**
     * @param {string} message
     * @param {{done?: number, total?: number}} [count]
     */
    progress(message, count) {
        return this.notify('progress', { message, ...count });
    }

    /**
     * Writes one line of data to the CLI's stdout.
     * @param {unknown} line
     */
    println(line) {
        return this.output(`${line}\n`);
    }

    /**
     * @param {string} text
     * @param {'stdout' | 'stderr'} [stream]
     */
    output(text, stream = 'stdout') {
        return this.notify('output', { stream, text });
    }

    /** @param {object[]} events */
    hostEvents(...events) {
        return this.notify('host/event', { events });
    }

    /**
     * Runs a function that has one of your triggers. Many calls may be open at once. `interrupted` in the answer means
     * that the work should come again. A call that is refused, as one over 32 MiB is, rejects with a `UserError`.
     * @param {string} name
     * @param {string | Uint8Array | Value} [value]
     * @param {{triggerData?: Record<string, string | Uint8Array | Value>, reason?: string, traceParent?: string,
     *     traceState?: string}} [more]
     */
    invoke(name, value, { triggerData = {}, ...more } = {}) {
        /** @param {string | Uint8Array | Value | undefined} given */
        const written = (given) => (typeof given === 'string' || given instanceof Uint8Array ? toValue(given) : given);
        const data = Object.fromEntries(Object.entries(triggerData).map(([key, given]) => [key, written(given)]));
        return calls.start({ function: name, value: written(value), triggerData: data, ...more });
    }

    /**
     * Runs a program, showing its output. Failure is a `UserError`, and cancellation kills it.
     * @param {string} program
     * @param {string[]} [args]
     * @param {{cwd?: string, env?: NodeJS.ProcessEnv}} [options]
     */
    async run(program, args = [], options = {}) {
        const child = spawn(program, args, { ...options, signal: this.signal, stdio: ['ignore', 'pipe', 'pipe'] });
        /** @param {import('node:stream').Readable} pipe */
        const relay = async (pipe) => {
            for await (const text of pipe.setEncoding('utf8')) await this.output(text, 'stderr');
        };
        const ended = new Promise((resolve, reject) => child.on('error', reject).on('close', (code, signal) => resolve(code ?? signal)));
        const [status] = await Promise.all([ended, relay(child.stdout), relay(child.stderr)]);
        if (status !== 0) throw new UserError(`\`${program}\` failed (${status})`);
    }
}

/** Declare each capability with the function that serves it, then call `serve`. */
export class Workload {
    /** @type {Record<string, any>} */
    #capabilities = {};
    /** @type {Map<string, Handler<any, any>>} */
    #handlers = new Map();
    /** @type {Map<string, Handler<any, any>>} */
    #commands = new Map();
    /** @type {Map<unknown, {controller: AbortController, answered: Promise<void>}>} */
    #running = new Map();
    /** @type {Context['session'] | undefined} */
    #session;
    /** That of the last `bindings/load`, which outlasts its answer. */
    #loaded = new AbortController();
    #handshake;

    /**
     * @param {string} name
     * @param {{displayName?: string, description?: string}} [about]
     */
    constructor(name, about) {
        this.#handshake = { protocolVersion: 1, name, ...about, capabilities: this.#capabilities };
    }

    /**
     * Serves `func init`.
     * @param {{stacks: Stack[], options?: Option[]}} capability
     * @param {Handler<Scaffolding & {stack: string}, Plan>} init
     */
    initializer(capability, init) {
        return this.#declare('initializer', capability, 'project/init', init);
    }

    /**
     * Says whether a directory is one of your projects.
     * @param {{markers?: string[], workerRuntimes?: string[]}} capability
     * @param {Handler<{directory: string}, {confidence: 'yes' | 'no' | 'maybe', reason?: string, language?: string}>} detect
     */
    detector(capability, detect) {
        return this.#declare('detector', capability, 'project/detect', detect);
    }

    /**
     * Serves `func new`.
     * @param {{stacks?: string[]}} capability
     * @param {Handler<{directory?: string, stack?: string, language?: string}, Template[]>} list
     * @param {Handler<Scaffolding & {template: string}, Plan>} create
     */
    templates(capability, list, create) {
        this.#handlers.set('templates/list', async (context, request) => ({ templates: await list(context, request) }));
        return this.#declare('templates', capability, 'templates/create', create);
    }

    /**
     * Serves `func pack`. Return a `folder` for the CLI to zip, or the `artifact` that you wrote.
     * @param {{stacks?: string[], options?: Option[]}} capability
     * @param {Handler<{directory: string, output?: string, noBuild: boolean, options: Record<string, any>},
     *     {artifact: string} | {folder: string, required?: string[], executable?: string[]}>} pack
     */
    pack(capability, pack) {
        return this.#declare('pack', capability, 'pack/run', pack);
    }

    /**
     * Builds the app for `func start`, which gains `options`.
     * @param {{stacks?: string[], options?: Option[]}} capability
     * @param {Handler<{directory: string, env: Record<string, string>, noBuild: boolean, workerProtocols?: string[],
     *     options?: Record<string, any>}, App>} prepare
     */
    worker({ options, ...capability } = {}, prepare) {
        this.#capabilities.workerOptions = options;
        return this.#declare('worker', capability, 'worker/prepare', prepare);
    }

    /**
     * Adds binding types to the host. `load` gets the functions that use them, again after each reload. Keep its
     * context, and `invoke` on it until `context.signal` is aborted: by the next load, or by the end.
     * @param {{triggers?: string[], inputs?: string[], outputs?: string[], webhooks?: string[]}} capability
     * @param {Handler<Load, Loaded | void>} load
     */
    bindings(capability, load) {
        return this.#declare('bindings', capability, 'bindings/load', orEmpty(load));
    }

    /**
     * Serves the `inputs`; return nothing when there is no value.
     * @param {Handler<BindingUse, {value?: Value} | void>} read
     */
    bindingRead(read) {
        return this.#declare('bindings', {}, 'binding/read', orEmpty(read));
    }

    /**
     * Serves the `outputs`; return once the value is stored.
     * @param {Handler<BindingUse & {value: Value}, void>} write
     */
    bindingWrite(write) {
        return this.#declare('bindings', {}, 'binding/write', write);
    }

    /**
     * Answers the app's calls of these gRPC services.
     * @param {string[]} services
     * @param {Handler<{service: string, method: string, messageBase64: string}, {messageBase64?: string, status?: number, detail?: string}>} call
     */
    serviceCall(services, call) {
        return this.#declare('bindings', { services }, 'service/call', call);
    }

    /**
     * Says what the data of `func invoke` means to your triggers.
     * @param {Handler<{function: string, binding: Binding, input: string}, {value: Value, triggerData?: Record<string, Value>}>} fire
     */
    manualTrigger(fire) {
        return this.#declare('bindings', { manualRuns: true }, 'trigger/manual', fire);
    }

    /**
     * Adds a view to the dashboard; `page` is absent for its first page, and `values` come with a form.
     * @param {string} name
     * @param {Handler<{page?: string, values?: Record<string, string>}, {title?: string, parts?: Part[], next?: string}>} show
     */
    bindingView(name, show) {
        return this.#declare('bindings', { view: name }, 'bindings/view', show);
    }

    /**
     * Runs the app until `context.signal` is aborted; return an exit code, or nothing for 0.
     * @param {{workerRuntimes?: string[], workerProtocols?: string[], options?: Option[]}} capability
     * @param {Handler<Hosted & {address: string, port: number, options: Record<string, any>, args: string[]}, number | void>} run
     */
    hostLauncher(capability, run) {
        return this.#declare('hostLauncher', capability, 'host/run', withExitCode(run));
    }

    /** @param {Handler<Hosted, void>} reload */
    hostReload(reload) {
        return this.#declare('hostLauncher', { reload: true }, 'host/reload', reload);
    }

    /** @param {Handler<Hosted, {functions: object[]}>} index */
    hostIndex(index) {
        return this.#declare('hostLauncher', { index: true }, 'host/index', index);
    }

    /**
     * Adds `func <name>`; return an exit code, or nothing for 0.
     * @param {Command} command
     * @param {Handler<{command: string[], options: Record<string, any>, directory: string}, number | void>} run
     */
    command(command, run) {
        (this.#capabilities.commands ??= []).push(command);
        this.#commands.set(command.name, withExitCode(run));
        this.#handlers.set('command/run', (context, request) => this.#commands.get(request.command[0])?.(context, request));
        return this;
    }

    /** Answers the CLI until it says to stop or goes away, then exits. */
    async serve() {
        process.stdout.on('error', () => process.exit(0));
        let shutdown;
        for await (const message of process.stdin.isTTY ? [] : readMessages()) {
            if (message?.method === 'shutdown') {
                shutdown = message;
                break;
            }
            this.#dispatch(message ?? {});
        }
        const running = [...this.#running.values()];
        running.forEach(({ controller }) => controller.abort());
        this.#loaded.abort();
        calls.end();
        await Promise.race([Promise.all(running.map(({ answered }) => answered)), new Promise((done) => setTimeout(done, CLEAN_UP_MS))]);
        if (shutdown) await send({ id: shutdown.id, result: null });
        if (!this.#session) console.error(`This is the func workload \`${this.#handshake.name}\`. Try it with \`func workload link <its folder>\`.`);
        process.exit(this.#session ? 0 : 1);
    }

    /**
     * @param {string} name
     * @param {object} capability
     * @param {string} method
     * @param {Handler<any, any>} handler
     */
    #declare(name, capability, method, handler) {
        this.#capabilities[name] = { ...this.#capabilities[name], ...capability };
        this.#handlers.set(method, handler);
        return this;
    }

    /** @param {{id?: unknown, method?: string, params?: any, result?: any, error?: any}} message */
    #dispatch({ id, method, params, result, error }) {
        if (method === '$/cancelRequest') this.#running.get(params?.id)?.controller.abort();
        if (id === undefined) return;
        if (method === undefined) return calls.answer({ id, result, error });
        if (method === 'initialize') {
            this.#session = params;
            return send({ id, result: this.#handshake });
        }
        const [handler, session, controller] = [this.#handlers.get(method), this.#session, new AbortController()];
        if (!handler || !session) return send({ id, error: { code: -32601, message: `no method \`${method}\`` } });
        if (method === 'bindings/load') {
            this.#loaded.abort();
            this.#loaded = controller;
        }
        const answered = Promise.resolve()
            .then(() => handler(new Context(session, controller.signal), params ?? {}))
            .then((result) => send({ id, result: result ?? null }))
            .catch((error) => send({ id, error: errorObject(error) }))
            .finally(() => this.#running.delete(id));
        this.#running.set(id, { controller, answered });
    }
}

/**
 * @param {Handler<any, number | void>} handler
 * @returns {Handler<any, {exitCode: number}>}
 */
function withExitCode(handler) {
    return async (context, request) => ({ exitCode: (await handler(context, request)) ?? 0 });
}

/**
 * @param {Handler<any, object | void>} handler
 * @returns {Handler<any, object>}
 */
function orEmpty(handler) {
    return async (context, request) => (await handler(context, request)) ?? {};
}

/**
 * Throws at once if the message is too large.
 * @param {object} message
 * @returns {Promise<void>}
 */
function send(message) {
    // UTF-8 replaces half a surrogate pair, which the CLI could not read.
    const body = JSON.stringify({ jsonrpc: '2.0', ...message }, (_, value) => (typeof value === 'string' ? Buffer.from(value).toString() : value));
    const length = Buffer.byteLength(body);
    if (length > MAX_FRAME_BYTES) throw new UserError(`a message of ${length} bytes is larger than the 32 MiB that one may be`);
    return new Promise((sent) => writeToCli(`Content-Length: ${length}\r\n\r\n${body}`, () => sent()));
}

async function* readMessages() {
    let unread = Buffer.alloc(0);
    // The chunks of a long message are joined once, when the last has come.
    let [chunks, missing] = [/** @type {Buffer[]} */ ([]), 0];
    for await (const chunk of process.stdin) {
        chunks.push(chunk);
        if ((missing -= chunk.length) > 0) continue;
        unread = Buffer.concat([unread, ...chunks]);
        chunks = [];
        for (let headEnd; (headEnd = unread.indexOf('\r\n\r\n')) >= 0; ) {
            const length = Number(/content-length: *(\d+)/i.exec(unread.toString('latin1', 0, headEnd))?.[1] ?? 0);
            if (length > MAX_FRAME_BYTES) return;
            if ((missing = headEnd + 4 + length - unread.length) > 0) break;
            const body = unread.toString('utf8', headEnd + 4, headEnd + 4 + length);
            unread = unread.subarray(headEnd + 4 + length);
            try {
                yield JSON.parse(body);
            } catch (error) {
                send({ id: null, error: { code: -32700, message: String(error) } });
            }
        }
    }
}

/** @param {any} error */
function errorObject(error) {
    if (error instanceof UserError) return { code: -32010, message: error.message, data: error.data };
    if (error?.name === 'AbortError') return { code: -32800, message: 'cancelled' };
    if (error?.syscall) return { code: -32010, message: error.message };
    console.error(error);
    return { code: -32603, message: String(error) };
}
