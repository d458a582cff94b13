// Between the wire's data and the typed data that the SDKs take.
'use strict';

/** @typedef {import('./wire.cjs').Attachment} Attachment */

/** @type {Record<string, string | undefined>} */
const SAME_SITE = { lax: 'lax', strict: 'strict', explicitNone: 'none' };
/** @type {Record<string, string>} */
const COLLECTIONS = { string: 'collectionString', bytes: 'collectionBytes', modelBindingData: 'collectionModelBindingData' };

/**
 * @param {any} data
 * @param {Buffer} attachment
 * @returns {any}
 */
function toTyped(data, attachment) {
    /** @param {[number, number]} range */
    const slice = ([start, length]) => attachment.subarray(start, start + length);
    if (data?.bytes) return { bytes: slice(data.bytes) };
    if (data?.model) return { modelBindingData: { ...data.model, content: slice(data.model.content) } };
    if (data?.list) return toCollection(data.list.map((/** @type {unknown} */ item) => toTyped(item, attachment)));
    if (!data?.request) return data ?? {};
    const { method, url, headers, query, params, body } = data.request;
    return { http: { method, url, headers, query, params, body: body[1] > 0 ? { bytes: slice(body) } : undefined } };
}

/**
 * JSON has no collection type, and becomes an array.
 * @param {any[]} items
 */
function toCollection(items) {
    const [kind] = Object.keys(items[0] ?? { json: '' });
    const values = items.map((item) => item[kind]);
    return kind === 'json' ? { json: `[${values.join()}]` } : { [COLLECTIONS[kind]]: { [kind]: values } };
}

/**
 * @param {any} typed
 * @param {Attachment} attachment
 * @returns {object | undefined}
 */
function fromTyped(typed, attachment) {
    if (typed?.http) return { response: fromResponse(typed.http, attachment) };
    if (typed?.bytes) return { bytes: attachment.add(typed.bytes) };
    if (typeof typed?.string === 'string') return { string: typed.string };
    const json = typed?.json ?? typed?.int ?? typed?.double;
    return json === undefined || json === null ? undefined : { json: String(json) };
}

/**
 * @param {any} http
 * @param {Attachment} attachment
 */
function fromResponse(http, attachment) {
    return {
        status: http.statusCode,
        headers: Object.entries(http.headers ?? {}).map(([name, value]) => [name, String(value)]),
        cookies: http.cookies?.map(fromCookie) ?? [],
        body: fromTyped(http.body, attachment),
        negotiate: Boolean(http.enableContentNegotiation),
    };
}

/** @param {any} cookie */
function fromCookie(cookie) {
    return {
        name: String(cookie.name),
        value: String(cookie.value),
        domain: cookie.domain?.value,
        path: cookie.path?.value,
        expires: cookie.expires ? Number(cookie.expires.value.seconds) : undefined,
        maxAge: cookie.maxAge?.value,
        secure: Boolean(cookie.secure?.value),
        httpOnly: Boolean(cookie.httpOnly?.value),
        sameSite: SAME_SITE[cookie.sameSite],
    };
}

/**
 * The SDK's retry options, spelled as in function.json.
 * @param {any} options
 */
function fromRetryOptions(options) {
    /** @param {{seconds: number} | undefined} duration */
    const timeSpan = (duration) => {
        if (!duration) return undefined;
        const milliseconds = Number(duration.seconds) * 1000;
        return `${Math.floor(milliseconds / 86_400_000)}.${new Date(milliseconds).toISOString().slice(11, 23)}`;
    };
    return (
        options && {
            strategy: options.retryStrategy,
            maxRetryCount: options.maxRetryCount,
            delayInterval: timeSpan(options.delayInterval),
            minimumInterval: timeSpan(options.minimumInterval),
            maximumInterval: timeSpan(options.maximumInterval),
        }
    );
}

module.exports = { fromRetryOptions, fromTyped, toTyped };
