// One call, in a pane beside the list.

import { watch } from './api.mjs';
import { outcome, summary } from './calls.mjs';
import { focus, h } from './dom.mjs';
import { address, count, duration, link, size, time } from './format.mjs';
import { bindingLabel } from './functions.mjs';
import { lines } from './log.mjs';
import { code, facts, form, notice, stack } from './widgets.mjs';

/**
 * @import {AppFunction, Binding, Call, Content, Message} from './api.mjs'
 * @import {Place} from './calls.mjs'
 * @import {Child} from './dom.mjs'
 */

/** @param {Place} place */
export function closeCall({ segments, failed }) {
    if (document.activeElement?.closest('.pane')) focus(document.querySelector('.calls a') ? '.calls a[tabindex="0"]' : 'h1');
    location.hash = link(segments, { failed });
}

/** @type {Call | undefined} The last that was shown, which stays when the history moves on. */
let shown;

/**
 * @param {Place} place
 * @param {AppFunction[]} functions
 */
export function callPane(place, functions) {
    const { answer, isOutdated } = watch('call', address(['calls', place.call ?? '']), 500);
    const isGone = !isOutdated && answer.problem;
    shown = answer?.row ? answer : String(shown?.row.number) === place.call ? shown : undefined;
    const close = h('button.close', { 'aria-label': 'Close', title: 'Close (Esc)', onclick: () => closeCall(place) }, '×');
    const title = h('h2', {}, shown && h('a', { href: link(['functions', shown.row.function], { call: place.call }) }, shown.row.function));
    return h(
        'aside.pane',
        { 'aria-label': `Call ${place.call}`, 'aria-busy': String(isOutdated) },
        h('header', {}, title, h('span.faint', {}, `Call ${shown?.row.number ?? place.call}`), shown && outcome(shown.row), close),
        isGone && notice('warning', answer.problem),
        shown && details(shown, place, functions.find(({ name }) => name === shown?.row.function)?.bindings ?? []),
    );
}

/**
 * @param {Call} call
 * @param {Place} place
 * @param {Binding[]} bindings
 */
function details(call, { segments, failed }, bindings) {
    const { row, request, response, values } = call;
    /** @param {boolean} areOutputs */
    const bound = (areOutputs) =>
        values.filter(({ role }) => (role === 'output') === areOutputs).map(({ name, content }) => value(bindingLabel(name, bindings), content));
    const again = form({
        path: address(['calls', String(row.number)]),
        button: 'Send again',
        whyNot: call.whyNotAgain,
        then: (answer) => (location.hash = link(segments, { call: answer.call, failed })),
    });
    // The button keeps its focus when the new call takes this one's place.
    again.removeAttribute('data-key');
    const leftOut = call.linesLeftOut > 0 && h('p.faint', {}, `The terminal has ${count(call.linesLeftOut, 'more line')}.`);
    return h(
        'div',
        {},
        h('p.subject', {}, summary(row)),
        facts([
            ['Started', time(row.startedMs, true)],
            ['Duration', row.durationMs === null ? 'Still running' : duration(row.durationMs)],
            ['Invocation', h('span.mono', {}, call.id)],
        ]),
        again,
        group('Error', call.error !== null && stack(call.error)),
        group('Input', ...(request ? message(request) : []), ...bound(false), fold('Trigger data', call.metadata)),
        group('Logs', call.lines.length > 0 && lines(call.lines, row.startedMs), leftOut),
        group('Output', ...(response ? message(response) : []), ...bound(true)),
    );
}

/**
 * @param {string} title
 * @param {...Child} content
 */
function group(title, ...content) {
    return content.some(Boolean) && h('section', { 'aria-label': title }, h('h3', {}, title), content);
}

/** @param {Message} message */
function message({ headers, body }) {
    return [fold('Headers', headers), body.size > 0 && value('Body', body)];
}

/**
 * @param {string} title
 * @param {[string, string][]} pairs
 */
function fold(title, pairs) {
    return pairs.length > 0 && h('details.mono-facts', {}, h('summary', {}, `${title} (${pairs.length})`), facts(pairs));
}

/**
 * @param {string} name
 * @param {Content} content
 */
function value(name, content) {
    const remark = content.text === null ? ', not text' : content.isCut ? ', of which this is the start' : '';
    const caption = h('p.caption', {}, name, h('span.faint', {}, size(content.size) + remark));
    return h('div', {}, caption, Boolean(content.text) && code(content.text ?? ''));
}
