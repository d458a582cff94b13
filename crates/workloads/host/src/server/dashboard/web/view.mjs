// Draws the pages that bindings describe. `protocol/bindings.md` defines their parts.

import { watch } from './api.mjs';
import { h } from './dom.mjs';
import { address, link, time } from './format.mjs';
import { timeline } from './timeline.mjs';
import { badge, code, facts, form, notice, prose, section, table } from './widgets.mjs';

/**
 * @import {Child} from './dom.mjs'
 * @import {Span} from './timeline.mjs'
 * @typedef {null | string | number | {timeMs: number} | {text: string, tone?: string, page?: string}} Cell
 * @typedef {{kind: 'table', title: string, columns: string[], rows: Cell[][]} | {kind: 'facts', title: string, facts: [string, Cell][]} |
 *     {kind: 'timeline', title: string, spans: Span[]} | {kind: 'code', title: string, text: string} |
 *     {kind: 'note', title?: undefined, text: string, tone?: string} |
 *     {kind: 'form', title: string, fields: {name: string, long?: boolean, required?: boolean}[], button: string, page: string}} Part
 */

/**
 * @param {string} id
 * @param {string | null} page
 * @returns {{title?: string, parts: Child[]}}
 */
export function viewParts(id, page) {
    const { answer, isOutdated } = watch('view', address(['views', id], { page }), 2000);
    if (isOutdated) return { parts: [h('p.card.empty', {}, 'Loading…')] };
    if (answer.problem) return { parts: [notice('warning', prose(answer.problem))] };
    const parts = answer.parts.map((/** @type {Part} */ part) => {
        const drawn = section(part.title, draw(part, id, answer.nowMs));
        // A form must outlast the parts that come and go above it.
        if (part.kind === 'form') drawn.setAttribute('data-key', part.page);
        return drawn;
    });
    return { title: answer.title, parts };
}

/**
 * @param {Part} part
 * @param {string} id
 * @param {number} nowMs
 */
function draw(part, id, nowMs) {
    /** @param {string} page */
    const linkTo = (page) => link(['views', id], { page });
    /** @param {Cell} value */
    const cell = (value) => {
        if (value === null || typeof value !== 'object') return typeof value === 'number' ? value.toLocaleString() : value;
        if ('timeMs' in value) return h('span.figures', {}, time(value.timeMs));
        const text = value.tone ? badge(value.text, value.tone) : value.text;
        return value.page === undefined ? text : h('a', { href: linkTo(value.page) }, text);
    };
    switch (part.kind) {
        case 'table': {
            const rows = part.rows.map((row) => h('tr', { key: pageOf(row[0]) }, row.map((value) => h('td.free', {}, cell(value)))));
            return rows.length > 0 ? table(part.title || id, part.columns, rows) : h('p.card.empty', {}, 'There are none.');
        }
        case 'facts':
            return facts(part.facts.map(([name, value]) => [name, cell(value)]));
        case 'timeline':
            return timeline(part.spans, nowMs, linkTo);
        case 'code':
            return code(part.text);
        case 'note':
            return notice(part.tone, prose(part.text));
        case 'form':
            return form({
                path: address(['views', id], { page: part.page }),
                button: part.button,
                fields: (field) => part.fields.map(({ name, long, required }) => field(name, name, { required, ...(long && { rows: 3 }) })),
                then: ({ next }) => next === undefined || (location.hash = linkTo(next)),
            });
    }
}

/** @param {Cell} cell */
function pageOf(cell) {
    return cell && typeof cell === 'object' && 'page' in cell ? cell.page : undefined;
}
