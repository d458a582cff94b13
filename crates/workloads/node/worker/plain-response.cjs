// The SDK passes every answer through a `Response` and a web stream. Text and JSON, which most answers are, need neither.
'use strict';

const { isPlainHeader } = require('./lazy-request.cjs');

const WITHOUT_BODY = [204, 205, 304];

/**
 * What `model.getResponse` gives for a function whose `$return` is its HTTP response.
 * @param {any} model
 * @param {unknown} context
 * @param {any} result
 * @param {boolean} hasOtherOutputs
 */
function getResponse(model, context, result, hasOtherOutputs) {
    if (result?.constructor !== Object || WITHOUT_BODY.includes(Number(result.status)) || result.nativeResponse) return model.getResponse(context, result);
    const isJson = result.jsonBody !== undefined && result.jsonBody !== null;
    const text = isJson ? JSON.stringify(result.jsonBody) : result.body;
    if (typeof text !== 'string') return model.getResponse(context, result);
    /** @param {any} response */
    const withBody = (response) => {
        response.returnValue.http.body = { bytes: Buffer.from(text) };
        response.returnValue.http.headers['content-type'] ??= isJson ? 'application/json' : 'text/plain;charset=UTF-8';
        return response;
    };
    const http = hasOtherOutputs ? undefined : plainHead(result);
    return http ? withBody({ returnValue: { http } }) : model.getResponse(context, { ...result, body: undefined, jsonBody: undefined }).then(withBody);
}

/**
 * All but the body, unless there is something for the SDK to convert or refuse.
 * @param {any} result
 */
function plainHead({ status = 200, headers = {}, cookies, enableContentNegotiation }) {
    if (!Number.isInteger(status) || status < 200 || status > 599 || cookies || headers?.constructor !== Object) return undefined;
    /** @type {Record<string, string>} */
    const lowered = {};
    for (const name of Reflect.ownKeys(headers)) {
        if (typeof name !== 'string' || !isPlainHeader(name, headers[name]) || name.toLowerCase() in lowered) return undefined;
        lowered[name.toLowerCase()] = headers[name];
    }
    const names = Object.keys(lowered);
    const sorted = names.length < 2 ? lowered : Object.fromEntries(names.sort().map((name) => [name, lowered[name]]));
    return { statusCode: String(status), headers: sorted, enableContentNegotiation };
}

module.exports = { getResponse };
