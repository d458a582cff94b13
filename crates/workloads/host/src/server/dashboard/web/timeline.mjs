// Spans as bars on one axis of time.

import { h } from './dom.mjs';
import { duration, time } from './format.mjs';

/** @typedef {{label: string, startMs: number, endMs?: number, tone?: string, detail?: string, page?: string}} Span */

/** So that the outcome does not rest on colour alone. */
const REMARKS = new Map([
    ['bad', 'failed'],
    ['busy', 'so far'],
]);

/**
 * @param {Span[]} spans
 * @param {number} nowMs By the host's clock.
 * @param {(page: string) => string} linkTo
 */
export function timeline(spans, nowMs, linkTo) {
    /** @param {Span} span */
    const endOf = ({ startMs, endMs }) => Math.max(startMs, endMs ?? nowMs);
    const first = spans.reduce((least, span) => Math.min(least, span.startMs), Infinity);
    const whole = spans.reduce((most, span) => Math.max(most, endOf(span) - first), 1);
    const rows = spans.map((span) => {
        const { label, startMs, endMs, tone, detail, page } = span;
        const length = endOf(span) - startMs;
        const place = `left: ${((startMs - first) / whole) * 100}%; width: ${(length / whole) * 100}%`;
        const summary = h(
            'summary',
            {},
            h('span.label', { title: label }, label),
            h('span.track', {}, h(endMs === undefined ? 'span.bar.open' : 'span.bar', { 'data-tone': tone, style: place })),
            h('span.number', {}, `${duration(length)} ${REMARKS.get(tone ?? '') ?? ''}`),
        );
        const when = h('p.faint', {}, `Began at ${time(startMs, true)}. `, page !== undefined && h('a', { href: linkTo(page) }, `Open ${label}`));
        return h('details', {}, summary, h('div.inside', {}, when, detail && h('pre.code', { tabindex: 0 }, detail)));
    });
    const ticks = [0, 0.25, 0.5, 0.75, 1].map((share) => h('span', {}, duration(share * whole)));
    return h('div.card.timeline', {}, h('div.scale', { 'aria-hidden': 'true' }, h('div.axis', {}, ticks)), rows);
}
