// Reads from the host, and keeps fresh whatever the page shows.

/**
 * @typedef {{calls: number, failed: number, totalMs: number, longestMs: number}} Tally
 * @typedef {{name: string, type: string, direction?: string} & Record<string, unknown>} Binding
 * @typedef {{route: string, methods: string[], parameters: {name: string, required: boolean}[]}} Http
 * @typedef {{name: string, trigger: Binding | null, bindings: Binding[], http: Http | null, disabled: boolean,
 *     error: string | null, note: string | null, nextRunMs: number | null, view: {id: string, page: string} | null}} AppFunction
 * @typedef {{number: number, function: string, startedMs: number, durationMs: number | null, failed: boolean,
 *     method: string | null, summary: string, status: number | null, retries: number}} Row
 * @typedef {{name: string | null, runtime: string | null, state: 'starting' | 'reloading' | 'running', loadError: string | null,
 *     nowMs: number, functions: AppFunction[], views: {id: string, title: string}[], calls: Row[],
 *     byFunction: Record<string, Tally>, bySecond: [number, Tally][]}} Overview
 * @typedef {{number: number, timeMs: number, level: string, text: string, call: number | null}} Line
 * @typedef {{text: string | null, size: number, isCut: boolean}} Content
 * @typedef {{headers: [string, string][], body: Content}} Message
 * @typedef {{row: Row, id: string, request: Message | null, response: Message | null,
 *     values: {role: 'trigger' | 'input' | 'output', name: string, content: Content}[], metadata: [string, string][],
 *     lines: Line[], linesLeftOut: number, error: string | null, whyNotAgain: string | null}} Call
 * @typedef {{path: string, everyMs: number, dueAt: number, isBusy: boolean, isShown: boolean, isOutdated: boolean, answer?: any}} Watch
 */

const KEY_ITEM = 'func-dashboard-key';
/** @type {Map<string, Watch>} */
const watches = new Map();

export const connection = {
    /** @type {'open' | 'lost' | 'locked'} */
    state: 'open',
    onChange() {},
};

export function hasKey() {
    return sessionStorage.getItem(KEY_ITEM) !== null;
}

/** @param {string} key It is kept for as long as this tab is. */
export function useKey(key) {
    // A header cannot hold other characters, and no key has them.
    sessionStorage.setItem(KEY_ITEM, key.trim().replace(/[^ -~]/g, '?'));
    connection.state = 'open';
    refresh();
}

/**
 * The newest answer for a part of the page, which is asked for again for as long as it is drawn.
 * @param {string} part
 * @param {string} path
 * @param {number} everyMs
 * @returns {{answer?: any, isOutdated: boolean}} An outdated answer is for the path that the part had before.
 */
export function watch(part, path, everyMs) {
    let entry = watches.get(part);
    if (entry?.path !== path) {
        entry = { path, everyMs, dueAt: 0, isBusy: false, isShown: true, isOutdated: true, answer: entry?.answer };
        watches.set(part, entry);
    }
    return Object.assign(entry, { isShown: true });
}

/** @param {() => void} draw What it does not watch is forgotten. */
export function track(draw) {
    watches.forEach((entry) => (entry.isShown = false));
    draw();
    watches.forEach((entry, part) => entry.isShown || watches.delete(part));
    poll();
}

export function poll() {
    if (connection.state === 'locked') return;
    watches.forEach(async (entry) => {
        if (entry.isBusy || performance.now() < entry.dueAt) return;
        Object.assign(entry, { isBusy: true, dueAt: performance.now() + (connection.state === 'lost' ? 2000 : entry.everyMs) });
        const answer = await request(entry.path);
        Object.assign(entry, { isBusy: false }, connection.state === 'open' && { answer, isOutdated: false });
        connection.onChange();
    });
}

/**
 * @param {string} path
 * @param {object} form
 * @returns {Promise<any>} It has `problem` if that failed.
 */
export async function post(path, form) {
    const answer = await request(path, JSON.stringify(form));
    refresh();
    return answer;
}

function refresh() {
    watches.forEach((entry) => (entry.dueAt = 0));
    poll();
}

/**
 * @param {string} path
 * @param {string} [body]
 */
async function request(path, body) {
    const key = sessionStorage.getItem(KEY_ITEM);
    const headers = { 'content-type': 'application/json', ...(key && { 'x-functions-key': key }) };
    try {
        const response = await fetch(`/admin/dashboard/api/${path}`, { method: body ? 'POST' : 'GET', headers, body });
        connection.state = response.status === 401 ? 'locked' : 'open';
        return response.ok ? await response.json() : { problem: `The host answered ${response.status} ${response.statusText}.` };
    } catch {
        connection.state = 'lost';
        return { problem: 'The host does not answer.' };
    }
}
