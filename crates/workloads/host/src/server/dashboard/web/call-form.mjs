// The form that calls a function.

import { h } from './dom.mjs';
import { address, link } from './format.mjs';
import { form } from './widgets.mjs';

/**
 * @import {AppFunction, Http} from './api.mjs'
 * @import {Field} from './widgets.mjs'
 */

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'];
const PARAMETER = 'route:';
/** What the host's own triggers make of the input. Those with `null` take none. */
const INPUTS = new Map([
    ['queuetrigger', { label: 'Message', rows: 4 }],
    ['blobtrigger', { label: 'Blob', placeholder: 'container/name', required: true }],
    ['timertrigger', null],
    ['warmuptrigger', null],
]);

/** @param {AppFunction} subject */
export function callForm({ name, http, trigger }) {
    const known = INPUTS.get(String(trigger?.type).toLowerCase());
    const input = known === undefined ? { label: 'Input', rows: 4 } : known;
    /** @param {Field} field */
    const inputFields = (field) => {
        if (!input) return [];
        const { label, ...options } = input;
        return [field('input', label, options)];
    };
    return form({
        path: address(['functions', name]),
        button: http ? 'Send' : 'Run now',
        fields: (field) => (http ? httpFields(http, field) : inputFields(field)),
        body(values) {
            const inRoute = Object.entries(values).filter(([key]) => key.startsWith(PARAMETER));
            return { ...values, parameters: Object.fromEntries(inRoute.map(([key, value]) => [key.slice(PARAMETER.length), value])) };
        },
        then: ({ call }) => (location.hash = link(['functions', name], { call })),
    });
}

/**
 * @param {Http} http
 * @param {Field} field
 */
function httpFields({ methods, parameters }, field) {
    return [
        h(
            'div.fields',
            {},
            field('method', 'Method', { choices: methods.length > 0 ? methods : METHODS }),
            parameters.map(({ name, required }) => field(PARAMETER + name, `{${name}}`, { required })),
            field('query', 'Query', { placeholder: 'name=value&other=value' }),
        ),
        h('div.fields', {}, field('input', 'Body', { rows: 4 }), field('headers', 'Headers', { rows: 4, placeholder: 'Name: value' })),
    ];
}
