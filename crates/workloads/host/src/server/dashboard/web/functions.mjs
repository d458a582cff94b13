// The list of functions, and the top of each one's page.

import { callForm } from './call-form.mjs';
import { h } from './dom.mjs';
import { count, duration, link, time } from './format.mjs';
import { viewParts } from './view.mjs';
import { badge, facts, notice, prose, stack, table } from './widgets.mjs';

/** @import {AppFunction, Binding, Overview} from './api.mjs' */

const COMMON_FIELDS = ['name', 'type', 'direction'];
/** The fields that say what a binding is tied to. */
const SUBJECTS = ['schedule', 'queueName', 'path', 'topicName', 'subscriptionName', 'eventHubName', 'tableName', 'toolName'];
/** Node's SDK makes up a binding's name from its type and a hash. */
const MADE_UP_NAME = /[0-9a-f]{10}$/;

/**
 * @param {AppFunction} subject
 * @returns {[label: string, tone?: string]}
 */
export function stateOf({ error, disabled }) {
    return error !== null ? ['Not running', 'bad'] : disabled ? ['Disabled'] : ['Running', 'good'];
}

/**
 * What to call a binding's value.
 * @param {string} name
 * @param {Binding[]} bindings
 */
export function bindingLabel(name, bindings) {
    const binding = bindings.find((own) => own?.name === name);
    if (!binding) return name === '$return' ? 'Return value' : name;
    const tie = `${kindOf(binding)} ${subjectOf(binding)}`.trim();
    return name === '$return' || MADE_UP_NAME.test(name) ? tie : `${name} (${tie})`;
}

/** @param {Overview} overview */
export function functionList({ functions, byFunction }) {
    if (functions.length === 0) return h('p.card.empty', {}, 'The app has no functions. Add one with ', h('code', {}, 'func new'), '.');
    const rows = functions.map((subject) => {
        const { name, error } = subject;
        const tally = Object.hasOwn(byFunction, name) ? byFunction[name] : undefined;
        const href = link(['functions', name]);
        return h(
            'tr.choosable',
            { key: name, onclick: (event) => event.target.closest('a') || (location.hash = href) },
            h('td', {}, h('a', { href }, name)),
            h('td', {}, badge(...stateOf(subject))),
            h('td.wraps', {}, triggerLine(subject), error !== null && h('p.reason', {}, prose(error))),
            h('td.number', {}, (tally?.calls ?? 0).toLocaleString()),
            h('td.number', {}, tally?.failed ? badge(tally.failed.toLocaleString(), 'bad') : 0),
            h('td.number', {}, tally && duration(tally.totalMs / tally.calls)),
        );
    });
    return table('Functions', ['Function', 'State', 'Trigger', ['Calls', 'number'], ['Failed', 'number'], ['Mean', 'number']], rows);
}

/** @param {AppFunction} subject */
export function functionIntroduction(subject) {
    const { name, error, disabled, bindings, view } = subject;
    const setting = h('code', {}, `AzureWebJobs.${name}.Disabled`);
    return [
        h('p.subject', {}, badge(...stateOf(subject)), ' ', triggerLine(subject)),
        error !== null && (error.includes('\n') ? stack(error) : notice('bad', prose(error))),
        disabled && notice('warning', 'A setting such as ', setting, ' keeps its trigger from firing.'),
        bindings.length > 0 && h('details.mono-facts', {}, h('summary', {}, count(bindings.length, 'binding')), facts(bindings.map(bindingFact))),
        error === null && (view ? h('div', {}, viewParts(view.id, view.page).parts) : callForm(subject)),
    ];
}

/** @param {AppFunction} subject */
function triggerLine({ http, trigger, note, nextRunMs }) {
    const [lead, rest] = http ? [http.methods.join(', ') || 'ANY', http.route] : [kindOf(trigger), subjectOf(trigger)];
    const remark = nextRunMs === null ? note : `next at ${time(nextRunMs)}`;
    return h('span', {}, h('span.mono', {}, h('b', {}, lead), ` ${rest}`), h('span.faint', {}, remark && ` · ${remark}`));
}

/** @param {Binding | null} binding */
function kindOf(binding) {
    return String(binding?.type ?? '').replace(/trigger$/i, '');
}

/** @param {Binding | null} binding */
function subjectOf(binding) {
    return SUBJECTS.flatMap((field) => binding?.[field] || []).join(' ');
}

/**
 * @param {Binding} binding
 * @returns {[string, string]}
 */
function bindingFact(binding) {
    const own = Object.entries(binding ?? {}).filter(([field, value]) => !COMMON_FIELDS.includes(field) && value !== null);
    const fields = own.map(([field, value]) => `, ${field}: ${JSON.stringify(value)}`).join('');
    return [String(binding?.name), `${binding?.type} (${String(binding?.direction ?? 'in').toLowerCase()})${fields}`];
}
