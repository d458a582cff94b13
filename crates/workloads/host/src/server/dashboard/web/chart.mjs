// The rate and the duration of calls, with a bar for each second.

import { h } from './dom.mjs';
import { count, duration } from './format.mjs';

/** @import {Overview, Tally} from './api.mjs' */

const SECONDS = 120;
const HEIGHT = 100;

/** @param {Overview} overview */
export function charts({ bySecond, nowMs }) {
    const first = Math.floor(nowMs / 1000) - SECONDS + 1;
    const bars = bySecond.filter(([second]) => second >= first).map(([second, tally]) => ({ x: second - first, ...tally }));
    /** @param {keyof Tally} field */
    const sum = (field) => bars.reduce((total, bar) => total + bar[field], 0);
    const longest = Math.max(0, ...bars.map((bar) => bar.longestMs));
    const rate = chart('Calls a second', bars, (top) => top.toLocaleString(), [
        { className: 'main', legend: count(sum('calls'), 'call'), height: (bar) => bar.calls },
        { className: 'failed', legend: `${sum('failed').toLocaleString()} failed`, height: (bar) => bar.failed },
    ]);
    const latency = chart('Duration', bars, duration, [
        { className: 'pale', legend: `${duration(longest)} longest`, height: (bar) => bar.longestMs },
        { className: 'main', legend: `${duration(sum('totalMs') / (sum('calls') || 1))} mean`, height: (bar) => bar.totalMs / bar.calls },
    ]);
    return h('div.charts', {}, rate, latency);
}

/**
 * @param {string} title
 * @param {(Tally & {x: number})[]} bars
 * @param {(top: number) => string} describeTop
 * @param {{className: string, legend: string, height: (bar: Tally) => number}[]} series The tallest comes first.
 */
function chart(title, bars, describeTop, series) {
    const top = roundUp(Math.max(1, ...bars.map(series[0].height)));
    const paths = series.map(({ className, height }) => {
        const drawn = bars.filter((bar) => height(bar) > 0);
        const outlines = drawn.map((bar) => `M${bar.x} ${HEIGHT}v${-Math.max(3, (height(bar) / top) * HEIGHT).toFixed(1)}h.8V${HEIGHT}z`);
        return h(`path.${className}`, { d: outlines.join('') });
    });
    const label = `${title} in the last two minutes: ${series.map(({ legend }) => legend).join(', ')}`;
    return h(
        'figure.card.chart',
        {},
        h('figcaption', {}, h('strong', {}, title), series.map(({ className, legend }) => h(`span.legend.${className}`, {}, legend))),
        h('span.top', { 'aria-hidden': 'true' }, describeTop(top)),
        h('svg', { viewBox: `0 0 ${SECONDS} ${HEIGHT}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label }, paths),
        h('div.axis', { 'aria-hidden': 'true' }, ['2 min ago', '1 min ago', 'now'].map((tick) => h('span', {}, tick))),
    );
}

/**
 * To 1, 2 or 5 times a power of ten.
 * @param {number} value
 */
function roundUp(value) {
    const unit = 10 ** Math.floor(Math.log10(value));
    return unit * ([1, 2, 5].find((step) => step * unit >= value) ?? 10);
}
