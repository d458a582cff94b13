// The SDK makes a `Request` for every call and keeps it to itself. That costs more than all the rest of a call, so it is
// given one that is made only when the function needs it.
'use strict';

const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
const WITHOUT_CREDENTIALS = /^https?:\/\/[\w.:[\]-]+\//;
const HEADER_NAME = /^[\w-]+$/;
const HEADER_VALUE = /^[ -~]*$/;
/** How the SDK's bundle reads the private field that holds the request. */
const FIELD = '_HttpRequest_nativeReq, "f")';
const BYTE_ORDER_MARK = 0xef;

/** @typedef {{method: string, headers: Record<string, string>, body?: Buffer, duplex?: string}} Init */

class LazyRequest {
    #url;
    #init;
    /** @type {Request | undefined} */
    #made;
    #isRead = false;

    /**
     * @param {string} url
     * @param {Init} init
     */
    constructor(url, init) {
        this.#url = url;
        this.#init = init;
        // What `Request` might refuse must fail the call at once.
        if (!isOrdinary(url, init)) return /** @type {any} */ (this.#real());
    }

    get url() {
        return new URL(this.#url).href;
    }

    get method() {
        return this.#init.method;
    }

    get headers() {
        return this.#real().headers;
    }

    get body() {
        return this.#real().body;
    }

    get bodyUsed() {
        return this.#made ? this.#made.bodyUsed : this.#isRead;
    }

    async text() {
        return this.#takeText() ?? this.#real().text();
    }

    async json() {
        const text = this.#takeText();
        return text === undefined ? this.#real().json() : JSON.parse(text);
    }

    arrayBuffer() {
        return this.#real().arrayBuffer();
    }

    blob() {
        return this.#real().blob();
    }

    formData() {
        return this.#real().formData();
    }

    clone() {
        return this.#real().clone();
    }

    #takeText() {
        const { body } = this.#init;
        if (this.#made || this.#isRead || !body || body[0] === BYTE_ORDER_MARK) return undefined;
        this.#isRead = true;
        return body.toString();
    }

    #real() {
        if (this.#made) return this.#made;
        this.#made = new Request(this.#url, /** @type {RequestInit} */ (this.#init));
        if (this.#isRead) this.#made.arrayBuffer().catch(() => {});
        return this.#made;
    }
}

/**
 * @param {string} url
 * @param {Init} init
 */
function isOrdinary(url, init) {
    if (!METHODS.has(init?.method) || init.duplex || !WITHOUT_CREDENTIALS.test(url) || !URL.canParse?.(url)) return false;
    if (init.body !== undefined && (!Buffer.isBuffer(init.body) || init.method === 'GET' || init.method === 'HEAD')) return false;
    for (const name in init.headers) if (!isPlainHeader(name, init.headers[name])) return false;
    return true;
}

/**
 * Whether `Headers` takes it as it is.
 * @param {string} name
 * @param {unknown} value
 */
function isPlainHeader(name, value) {
    return typeof value === 'string' && HEADER_NAME.test(name) && HEADER_VALUE.test(value) && value.trim() === value;
}

/**
 * Whether this version of the SDK asks its request only for what the stand-in has, and never hands it out.
 * @param {string} source
 */
function suits(source) {
    const members = source.split(FIELD).slice(1).map((after) => /^\.(\w+)/.exec(after)?.[1]);
    return members.length > 0 && members.every((member) => member && Object.hasOwn(LazyRequest.prototype, member));
}

module.exports = { LazyRequest, isPlainHeader, suits };
