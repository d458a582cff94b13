// Lines of the log: those of one call, and the page with all of them.

import { connection, watch } from './api.mjs';
import { h } from './dom.mjs';
import { duration, link, time } from './format.mjs';

/** @import {Line} from './api.mjs' */

// The escape character, with the codes that colour a terminal.
const COLOURS = new RegExp(`${String.fromCharCode(27)}\\[[0-9;]*m`, 'g');
/** @type {Record<string, [label: string, tone?: string]>} */
const LEVELS = {
    trace: ['trace'],
    debug: ['debug'],
    information: ['info', 'busy'],
    warning: ['warn', 'warning'],
    error: ['error', 'bad'],
    critical: ['fatal', 'bad'],
};
let wanted = '';

/**
 * @param {Line[]} all
 * @param {number} [startedMs] For the lines of one call, which are timed from its start.
 */
export function lines(all, startedMs) {
    const items = all.map(({ number, timeMs, level, text, call }) => {
        const [label, tone] = LEVELS[level];
        return h(
            'li',
            { key: number },
            h('span.faint.when', {}, startedMs === undefined ? time(timeMs, true) : `+${duration(Math.max(0, timeMs - startedMs))}`),
            h('span.level', { 'data-tone': tone }, label),
            h('span.text', {}, text.replace(COLOURS, '')),
            startedMs === undefined && call !== null && h('a', { href: link(['log'], { call }) }, `Call ${call}`),
        );
    });
    return h('ol.card.lines', {}, items);
}

export function logPage() {
    /** @type {Line[] | undefined} */
    const all = watch('log', 'log', 1000).answer?.lines;
    const found = (all ?? []).filter(({ text }) => text.toLowerCase().includes(wanted.toLowerCase())).reverse();
    /** @param {{target: HTMLInputElement}} event */
    const oninput = (event) => {
        wanted = event.target.value;
        connection.onChange();
    };
    return [
        h('div.toolbar', {}, h('h2', {}, 'Newest first'), h('input', { type: 'search', 'aria-label': 'Filter', placeholder: 'Filter', value: wanted, oninput })),
        found.length > 0 ? lines(found) : h('p.card.empty', {}, all && (wanted ? 'No line has this text.' : 'Nothing has been logged.')),
    ];
}
