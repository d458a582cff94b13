// What surrounds every page: the sidebar, the warnings about the whole app, and the request for a key.

import { connection, hasKey, useKey } from './api.mjs';
import { focus, h } from './dom.mjs';
import { link } from './format.mjs';
import { stateOf } from './functions.mjs';
import { badge, code, notice } from './widgets.mjs';

/**
 * @import {Overview} from './api.mjs'
 * @import {Child} from './dom.mjs'
 */

const THEME_ITEM = 'func-dashboard-theme';
const THEMES = ['system', 'light', 'dark'];
/** @type {Record<string, [label: string, tone: string]>} */
const STATES = { starting: ['Starting', 'busy'], reloading: ['Reloading', 'busy'], running: ['Running', 'good'], lost: ['Stopped', 'bad'] };

export function applyTheme() {
    document.documentElement.dataset.theme = localStorage.getItem(THEME_ITEM) ?? THEMES[0];
}

/**
 * @param {Overview} overview
 * @param {string[]} segments
 */
export function sidebar({ name, runtime, state, functions, views }, segments) {
    /**
     * @param {string[]} own
     * @param {...Child} content
     */
    const item = (own, ...content) => {
        const href = link(own);
        return h('li', { key: href }, h('a', { href, 'aria-current': href === link(segments) && 'page' }, content));
    };
    const functionItems = functions.map((subject) => {
        const [label, tone] = stateOf(subject);
        return item(['functions', subject.name], h('span.dot', { 'data-tone': tone, title: label }), h('span.name', {}, subject.name));
    });
    const theme = document.documentElement.dataset.theme ?? THEMES[0];
    const nextTheme = () => {
        localStorage.setItem(THEME_ITEM, THEMES[(THEMES.indexOf(theme) + 1) % THEMES.length]);
        applyTheme();
        connection.onChange();
    };
    return h(
        'header.sidebar',
        {},
        h('button.skip', { onclick: () => focus('h1') }, 'Skip to the content'),
        h('div.brand', {}, h('img', { src: '/admin/dashboard/icon.svg', alt: '' }), h('div', {}, h('strong', {}, name ?? 'func'), h('span.faint', {}, runtime))),
        h(
            'nav',
            { 'aria-label': 'Pages' },
            h('ul', {}, item(['calls'], 'Calls'), item(['log'], 'Log'), views.map(({ id, title }) => item(['views', id], title))),
            h('ul', {}, item(['functions'], 'Functions', h('span.faint.total', {}, functions.length))),
            h('ul.functions', { 'aria-label': 'Each function' }, functionItems),
        ),
        h(
            'footer',
            {},
            h('span', { role: 'status' }, badge(...STATES[connection.state === 'lost' ? 'lost' : state])),
            h('button.quiet', { onclick: nextTheme }, `Theme: ${theme}`),
        ),
    );
}

/** @param {Overview} overview */
export function warnings({ loadError }) {
    const lost = notice('bad', 'The host does not answer. This page carries on when ', h('code', {}, 'func start'), ' runs again.');
    return h(
        'div',
        { role: 'alert' },
        connection.state === 'lost' && lost,
        loadError !== null && notice('bad', 'The last reload failed, so the code from before it still serves.', code(loadError)),
    );
}

export function keyRequest() {
    /** @param {SubmitEvent & {currentTarget: HTMLFormElement}} event */
    const onsubmit = (event) => {
        event.preventDefault();
        useKey(String(new FormData(event.currentTarget).get('key')));
    };
    const where = ['This app runs with ', h('code', {}, '--enable-auth'), '. The key is ', h('code', {}, 'masterKey'), ' in '];
    return h(
        'main.gate',
        { key: 'gate' },
        h(
            'form.card',
            { onsubmit },
            h('h1', {}, 'Enter the master key'),
            h('p', {}, where, h('code', {}, 'host.json'), ', in the folder of keys that ', h('code', {}, 'func start'), ' named.'),
            h('label', {}, h('span', {}, 'Master key'), h('input', { name: 'key', type: 'password', required: true, autofocus: true, autocomplete: 'off' })),
            h('div.actions', {}, h('button.primary', {}, 'Open')),
            h('div', { role: 'alert' }, hasKey() && notice('bad', 'That is not the master key.')),
        ),
    );
}
