// Draws the page that the address names, again after each answer from the host.

import { connection, poll, track, useKey, watch } from './api.mjs';
import { callPane, closeCall } from './call.mjs';
import { callList } from './calls.mjs';
import { charts } from './chart.mjs';
import { focus, h, patch } from './dom.mjs';
import { address, count, link } from './format.mjs';
import { applyTheme, keyRequest, sidebar, warnings } from './frame.mjs';
import { functionIntroduction, functionList } from './functions.mjs';
import { logPage } from './log.mjs';
import { viewParts } from './view.mjs';
import { notice } from './widgets.mjs';

/**
 * @import {Overview, Row} from './api.mjs'
 * @import {Place} from './calls.mjs'
 * @import {Child} from './dom.mjs'
 */

let drawnPage = '';

/** @returns {Place} */
function readPlace() {
    const [path, query] = location.hash.replace(/^#\/?/, '').split('?');
    const parameters = new URLSearchParams(query);
    // Unlike decodeURIComponent, this never throws.
    const segments = (path || 'calls').split('/').map((segment) => new URLSearchParams(`_=${segment}`).get('_') ?? '');
    return { segments, call: parameters.get('call'), failed: parameters.get('failed'), page: parameters.get('page') };
}

/**
 * @param {Place} place
 * @param {Overview} overview
 * @param {Row[] | null} calls
 * @returns {{title: string, parent?: [title: string, href: string], content: Child[]}}
 */
function pageFor(place, overview, calls) {
    const [kind, name] = place.segments;
    const subject = kind === 'functions' && overview.functions.find((own) => own.name === name);
    const view = kind === 'views' && overview.views.find(({ id }) => id === name);
    if (subject) {
        const content = [...functionIntroduction(subject), callList(calls, place, overview.nowMs)];
        return { title: name, parent: ['Functions', link([kind])], content };
    }
    if (view) {
        const { title = view.title, parts } = viewParts(name, place.page);
        return { title, parent: place.page ? [view.title, link(place.segments)] : undefined, content: parts };
    }
    if (kind === 'functions' && !name) return { title: 'Functions', content: [functionList(overview)] };
    if (kind === 'log') return { title: 'Log', content: logPage() };
    if (kind !== 'calls') return { title: 'Not here', content: [h('p.card.empty', {}, 'The app has nothing by this name now.')] };
    const broken = overview.functions.filter(({ error }) => error !== null).length;
    const why = h('a', { href: link(['functions']) }, 'See why');
    const warning = broken > 0 && notice('bad', `${count(broken, 'function')} ${broken === 1 ? 'is' : 'are'} not running. `, why);
    return { title: 'Calls', content: [warning, charts(overview), callList(calls, place, overview.nowMs)] };
}

function draw() {
    const place = readPlace();
    const filter = { function: place.segments[0] === 'functions' && place.segments[1], failed: place.failed };
    const { answer, isOutdated } = watch('overview', address(['overview'], filter), 500);
    if (connection.state === 'locked') return patch(document.body, [keyRequest()]);
    if (!answer?.functions) {
        const problem = connection.state === 'lost' ? 'The host does not answer.' : answer?.problem;
        if (problem) patch(document.body, [h('main.gate', {}, notice('bad', problem))]);
        return;
    }
    const { title, parent, content } = pageFor(place, answer, isOutdated ? null : answer.calls);
    const page = link(place.segments, { page: place.page });
    const heading = h('div.heading', {}, parent && h('a', { href: parent[1] }, parent[0]), h('h1', { tabindex: -1 }, title));
    const body = h('div.page', { key: page }, heading, warnings(answer), h('div', {}, content));
    patch(document.body, [sidebar(answer, place.segments), h('main', {}, body, place.call !== null && callPane(place, answer.functions))]);
    document.title = `${title} · ${answer.name ?? 'func'}`;
    // A link that led here may be gone, and a keyboard would start again from the top.
    if (drawnPage && drawnPage !== page) focus('h1');
    drawnPage = page;
}

const key = new URLSearchParams(location.search).get('code');
if (key !== null) {
    useKey(key);
    history.replaceState(null, '', location.pathname + location.hash);
}
applyTheme();
connection.onChange = () => track(draw);
addEventListener('hashchange', connection.onChange);
addEventListener('keydown', (event) => event.key === 'Escape' && readPlace().call !== null && closeCall(readPlace()));
setInterval(() => document.hidden || poll(), 100);
connection.onChange();
