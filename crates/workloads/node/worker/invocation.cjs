// One call of a function, through the SDK's invocation model and the app's hooks.
'use strict';

const { describe } = require('./core.cjs');
const { fromTyped, toTyped } = require('./data.cjs');
const durable = require('./durable.cjs');
const plainResponse = require('./plain-response.cjs');
const streaming = require('./streaming.cjs');
const { Attachment } = require('./wire.cjs');

/** @typedef {import('./core.cjs').Core} Core */

/**
 * @param {Core} core
 * @param {any} call
 * @param {Buffer} received
 */
async function invoke(core, call, received) {
    const { id } = call;
    const isStreamed = core.streams && Boolean(Object.values(call.inputs)[0]?.request);
    try {
        const { outputData, returnValue } = await run(core, call, received);
        const attachment = new Attachment();
        const outputs = [];
        for (const { name, data } of outputData ?? []) {
            const value = fromTyped(data, attachment);
            if (value) outputs.push([name, value]);
        }
        core.connection.send({ result: { id, outputs, returned: fromTyped(returnValue, attachment) } }, attachment);
        if (isStreamed) streaming.finish(id, returnValue ? 200 : 204);
    } catch (error) {
        const message = error instanceof Error ? String(error.message) : typeof error === 'string' ? error : describe(error);
        core.connection.send({ result: { id, error: durable.stateIn(error)?.error ?? describe(error), message } });
        if (isStreamed) streaming.finish(id, 500);
    }
}

/**
 * @param {Core} core
 * @param {any} call
 * @param {Buffer} received
 */
async function run(core, call, received) {
    const registered = core.functions.get(call.function);
    if (!registered) throw new Error('The function is not loaded.');
    /** @type {{id: string, context: unknown, hookData: object}} */
    const invocation = { id: call.id, context: undefined, hookData: {} };
    const coreContext = {
        invocationId: call.id,
        request: toRequest(core.streams ? withOnlyRouteText(call) : call, received),
        metadata: registered.metadata,
        /** @type {(level: string, category: string, message: string) => void} */
        log: (level, category, message) => core.log(level, category, message, invocation),
        /** @type {string | undefined} */
        state: undefined,
    };
    const model = await core.model.getInvocationModel(coreContext);
    const { context, inputs } = await model.getArguments();
    invocation.context = context;
    const { hookData } = invocation;

    const before = { hookData, appHookData: core.appHookData, invocationContext: context, inputs, functionCallback: registered.callback };
    coreContext.state = 'preInvocationHooks';
    if (core.hooks.preInvocation.length > 0) await core.runHooks('preInvocation', before);

    /** @type {Record<string, unknown>} */
    const after = { hookData, appHookData: core.appHookData, invocationContext: context, inputs: before.inputs, result: null, error: null };
    coreContext.state = 'invocation';
    try {
        after.result = await model.invokeFunction(context, before.inputs, before.functionCallback);
    } catch (error) {
        after.error = error ?? new Error('The function threw nothing.');
    }
    coreContext.state = 'postInvocationHooks';
    try {
        if (core.hooks.postInvocation.length > 0) await core.runHooks('postInvocation', after);
    } finally {
        coreContext.state = undefined;
    }
    const bindings = Object.values(registered.metadata.bindings);
    if (bindings.some((binding) => binding.type === 'orchestrationTrigger')) {
        durable.dropRepeatedActions({ context, result: after.result, error: after.error });
    }
    if (after.error !== null && after.error !== undefined) throw after.error;
    const { $return } = registered.metadata.bindings;
    if ($return && core.model.version?.startsWith('3.')) {
        const response = await model.getResponse(context, after.result);
        require('./v3.cjs').checkReturn(core, call.function, response);
        return response;
    }
    const isV4Response = core.model.version?.startsWith('4.') && $return?.type === 'http';
    if (!isV4Response || core.streams) return model.getResponse(context, after.result);
    const hasOtherOutputs = bindings.some((binding) => binding !== $return && binding.direction === 'out');
    return plainResponse.getResponse(model, context, after.result, hasOtherOutputs);
}

/**
 * When it streams, the SDK takes every text in the trigger's data for a route value.
 * @param {any} call
 */
function withOnlyRouteText(call) {
    const params = Object.values(call.inputs)[0]?.request?.params;
    const kept = Object.entries(call.triggerData).filter(([name, data]) => !params || !('string' in data) || name in params);
    return { ...call, triggerData: Object.fromEntries(kept) };
}

/**
 * @param {any} call
 * @param {Buffer} received
 */
function toRequest(call, received) {
    const { retry } = call;
    return {
        invocationId: call.id,
        functionId: call.function,
        inputData: Object.entries(call.inputs).map(([name, data]) => ({ name, data: toTyped(data, received) })),
        triggerMetadata: Object.fromEntries(Object.entries(call.triggerData).map(([name, data]) => [name, toTyped(data, received)])),
        traceContext: { traceParent: call.traceParent, traceState: call.traceState ?? '', attributes: {} },
        retryContext: retry && {
            retryCount: retry.count,
            maxRetryCount: retry.maxCount,
            exception: retry.lastError ? { message: retry.lastError.split('\n')[0], source: '', stackTrace: retry.lastError } : undefined,
        },
    };
}

module.exports = { invoke };
