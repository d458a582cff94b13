// The list of calls.

import { connection } from './api.mjs';
import { h } from './dom.mjs';
import { duration, link, time } from './format.mjs';
import { badge, table } from './widgets.mjs';

/**
 * @import {Row} from './api.mjs'
 * @typedef {{segments: string[], call: string | null, failed: string | null, page: string | null}} Place What the address says.
 */

/** @type {{list: string, rows: Row[]} | null} */
let paused = null;

/** @param {Row} row */
export function outcome({ durationMs, failed, status }) {
    if (durationMs === null) return badge('Running', 'busy');
    if (failed) return badge('Failed', 'bad');
    return status === null ? badge('Done', 'good') : badge(status, status >= 500 ? 'bad' : status >= 400 ? 'warning' : 'good');
}

/** @param {Row} row */
export function summary({ method, summary, retries }) {
    return method ? h('span.mono', {}, h('b', {}, method), ` ${summary}`) : (retries > 0 ? `Retry ${retries}: ` : '') + summary;
}

/**
 * @param {Row[] | null} newest Nothing while they are on their way.
 * @param {Place} place
 * @param {number} nowMs
 */
export function callList(newest, place, nowMs) {
    const { segments, call, failed } = place;
    const list = link(segments, { failed });
    paused = paused?.list === list ? paused : null;
    const rows = paused?.rows ?? newest ?? [];
    const togglePause = () => {
        paused = paused ? null : { list, rows };
        connection.onChange();
    };
    const toggleFailed = () => (location.hash = link(segments, { call, failed: !failed && 1 }));
    // The list is one stop for the Tab key, and the arrows move within it.
    const stop = rows.find((row) => String(row.number) === call) ?? rows[0];
    const columns = ['Time', 'Function', 'Result'];
    const empty = failed ? 'No call has failed.' : 'No calls yet. They appear here as they happen.';
    return h(
        'section.calls',
        { onkeydown: moveByArrows },
        h(
            'div.toolbar',
            {},
            h('h2', {}, 'Recent calls'),
            h('button', { 'aria-pressed': String(Boolean(failed)), onclick: toggleFailed }, 'Only failed'),
            h('button', { 'aria-pressed': String(Boolean(paused)), onclick: togglePause }, 'Pause'),
        ),
        rows.length > 0
            ? table('Calls', [...columns, ['Trigger', 'wide'], ['Duration', 'number']], rows.map((row) => callRow(row, place, row === stop, nowMs)))
            : h('p.card.empty', {}, newest && empty),
    );
}

/**
 * @param {Row} row
 * @param {Place} place
 * @param {boolean} isTabStop
 * @param {number} nowMs
 */
function callRow(row, { segments, call, failed }, isTabStop, nowMs) {
    const href = link(segments, { call: row.number, failed });
    const isOpen = String(row.number) === call;
    return h(
        'tr.choosable',
        { key: row.number, onclick: (event) => event.target.closest('a') || event.currentTarget.querySelector('a').click() },
        h('td.faint.figures', {}, time(row.startedMs)),
        h('td', {}, h('a', { href, tabindex: isTabStop ? 0 : -1, 'aria-current': isOpen && 'true' }, row.function)),
        h('td', {}, outcome(row)),
        h('td.wide', { title: row.summary }, summary(row)),
        h('td.number', {}, duration(row.durationMs ?? Math.max(0, nowMs - row.startedMs))),
    );
}

/** @param {KeyboardEvent & {target: Element}} event */
function moveByArrows(event) {
    const row = event.target.closest('tr');
    const body = row?.parentElement;
    const targets = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling, Home: body?.firstElementChild, End: body?.lastElementChild };
    const target = targets[/** @type {keyof targets} */ (event.key)]?.querySelector('a');
    if (!target) return;
    event.preventDefault();
    target.focus();
}
