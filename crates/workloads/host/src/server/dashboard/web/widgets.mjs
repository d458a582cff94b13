// The small pieces that every page is made of.

import { connection, post } from './api.mjs';
import { h } from './dom.mjs';
import { jsonTokens } from './format.mjs';

/** @import {Child} from './dom.mjs' */

const MOST_COLOURED_TOKENS = 3000;
const FOREIGN_FRAME = /node_modules|node:internal|site-packages|func_worker|\(<anonymous>\)|at (System|Microsoft|java|jdk)\./;
/** @type {Map<string, {values: Record<string, string>, problem?: string, isBusy?: boolean}>} */
const drafts = new Map();

/**
 * @param {Child} text
 * @param {string} [tone]
 */
export function badge(text, tone) {
    return h('span.badge', { 'data-tone': tone }, text);
}

/**
 * @param {string | undefined} tone
 * @param {...Child} content
 */
export function notice(tone, ...content) {
    return h('div.notice', { 'data-tone': tone }, content);
}

/**
 * @param {string | undefined} title
 * @param {...(Child | Child[])} content
 */
export function section(title, ...content) {
    return h('section', {}, Boolean(title) && h('h2', {}, title), ...content);
}

/**
 * @param {string} label
 * @param {(string | [title: string, className: string])[]} columns
 * @param {Child[]} rows
 */
export function table(label, columns, rows) {
    const heads = columns.map((column) => (Array.isArray(column) ? column : [column, '']));
    const head = h('tr', {}, heads.map(([title, className]) => h(`th.${className}`, { scope: 'col' }, title)));
    return h('div.card.scroller', {}, h('table', { 'aria-label': label }, h('thead', {}, head), h('tbody', {}, rows)));
}

/** @param {[Child, Child][]} pairs */
export function facts(pairs) {
    return h('dl.facts', {}, pairs.flatMap(([name, value]) => [h('dt', {}, name), h('dd', {}, value)]));
}

/** @param {string} text */
export function code(text) {
    const tokens = jsonTokens(text) ?? [text];
    const isColoured = tokens.length > 1 && tokens.length < MOST_COLOURED_TOKENS;
    const coloured = tokens.map((token, position) => {
        if (!isColoured || !/^["\w-]/.test(token)) return token;
        return h(tokens[position + 1] === ': ' ? 'span.name' : token.startsWith('"') ? 'span.string' : 'span.literal', {}, token);
    });
    return h('pre.code', { tabindex: 0 }, isColoured ? coloured : tokens.join(''));
}

/**
 * Frames keep their lines, and those that are not the app's own are faint.
 * @param {string} text
 */
export function stack(text) {
    const lines = text.trimEnd().split('\n');
    /** @param {string} line */
    const classOf = (line) => (!/^\s/.test(line) ? '' : FOREIGN_FRAME.test(line) ? 'frame.faint' : 'frame');
    return h('pre.code', { 'data-tone': 'bad', tabindex: 0 }, lines.map((line) => h(`div.${classOf(line)}`, {}, line || ' ')));
}

/** @param {string} text What it has in backticks is shown as code. */
export function prose(text) {
    return h('span', {}, text.split(/`([^`\n]+)`/).map((piece, position) => (position % 2 === 1 ? h('code', {}, piece) : piece)));
}

/**
 * What was typed into it stays when the reader leaves the page and comes back.
 * @param {object} form
 * @param {string} form.path Where it is posted.
 * @param {string} form.button
 * @param {(field: Field) => Child[]} [form.fields]
 * @param {(values: Record<string, string>) => object} [form.body]
 * @param {(answer: any) => void} form.then
 * @param {string | null} [form.whyNot] Why it cannot be sent.
 */
export function form({ path, button, fields, body = (values) => values, then, whyNot }) {
    const draft = drafts.get(path) ?? { values: {} };
    /** @param {HTMLFormElement} element */
    const keep = (element) => {
        draft.values = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(element)));
        drafts.set(path, draft);
    };
    /** @param {SubmitEvent & {currentTarget: HTMLFormElement}} event */
    const onsubmit = async (event) => {
        event.preventDefault();
        if (draft.isBusy) return;
        keep(event.currentTarget);
        Object.assign(draft, { isBusy: true, problem: undefined });
        connection.onChange();
        const answer = await post(path, body(draft.values));
        Object.assign(draft, { isBusy: false, problem: answer.problem });
        if (!answer.problem) then(answer);
        connection.onChange();
    };
    /** @param {KeyboardEvent & {currentTarget: HTMLFormElement}} event */
    const onkeydown = (event) => {
        if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
        event.preventDefault();
        event.currentTarget.requestSubmit();
    };
    const own = fields?.(fieldOf(draft.values)) ?? [];
    return h(
        own.length > 0 ? 'form.card' : 'form',
        { key: path, onsubmit, onkeydown, oninput: (event) => keep(event.currentTarget) },
        own,
        h(
            'div.actions',
            {},
            h(own.length > 0 ? 'button.primary' : 'button', { 'aria-busy': String(Boolean(draft.isBusy)), disabled: Boolean(whyNot) }, button),
            h('span.faint', {}, whyNot ?? (own.length > 0 && 'Ctrl+Enter')),
        ),
        h('div', { role: 'alert' }, draft.problem && notice('bad', prose(draft.problem))),
    );
}

/** @typedef {ReturnType<typeof fieldOf>} Field */

/** @param {Record<string, string>} values */
function fieldOf(values) {
    /**
     * @param {string} name
     * @param {string} label
     * @param {{rows?: number, choices?: string[], required?: boolean, placeholder?: string}} [options]
     */
    return (name, label, { rows, choices, ...more } = {}) => {
        const value = Object.hasOwn(values, name) ? values[name] : '';
        const attributes = { name, spellcheck: 'false', autocomplete: 'off', ...more };
        const options = choices?.map((choice) => h('option', { selected: choice === value }, choice));
        const text = rows ? h('textarea', { ...attributes, rows }, value) : h('input', { ...attributes, value });
        return h(options ? 'label.narrow' : 'label', { key: name }, h('span', {}, label), options ? h('select', { name }, options) : text);
    };
}
