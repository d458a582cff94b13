// Numbers, times and addresses as text.

/** @param {number} ms */
export function duration(ms) {
    if (ms < 9.95) return `${Number(ms.toFixed(1))} ms`;
    if (ms < 999.5) return `${Math.round(ms)} ms`;
    if (ms < 60_000) return `${Number((ms / 1000).toPrecision(3))} s`;
    if (ms < 3_600_000) return `${Math.floor(ms / 60_000)} min ${Math.floor(ms / 1000) % 60} s`;
    return ms < 172_800_000 ? `${(ms / 3_600_000).toFixed(1)} h` : `${Math.round(ms / 86_400_000)} days`;
}

/**
 * In the reader's zone, with the date unless that is today.
 * @param {number} ms Since 1970.
 * @param {boolean} [isPrecise]
 */
export function time(ms, isPrecise = false) {
    const date = new Date(ms);
    const clock = date.toTimeString().slice(0, 8) + (isPrecise ? `.${String(date.getMilliseconds()).padStart(3, '0')}` : '');
    return date.toDateString() === new Date().toDateString() ? clock : `${date.toLocaleDateString()} ${clock}`;
}

/** @param {number} bytes */
export function size(bytes) {
    if (bytes < 1024) return count(bytes, 'byte');
    return bytes < 1 << 20 ? `${(bytes / 1024).toFixed(1)} KiB` : `${(bytes / (1 << 20)).toFixed(1)} MiB`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
    return `${number.toLocaleString()} ${noun}${number === 1 ? '' : 's'}`;
}

/**
 * @param {string[]} segments
 * @param {Record<string, string | number | false | null | undefined>} [parameters] Those without a value are left out.
 */
export function address(segments, parameters = {}) {
    const given = Object.entries(parameters).filter(([, value]) => value);
    const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
    return segments.map(encodeURIComponent).join('/') + (query && `?${query}`);
}

/** @type {typeof address} */
export const link = (segments, parameters) => `#/${address(segments, parameters)}`;

/**
 * The tokens of a JSON object or array with indentation between them. Printing the parsed value would round large numbers.
 * @param {string} text
 * @returns {string[] | null} Nothing for other text.
 */
export function jsonTokens(text) {
    try {
        if (typeof JSON.parse(text) !== 'object') return null;
    } catch {
        return null;
    }
    let depth = 0;
    const newLine = () => `\n${'  '.repeat(Math.min(depth, 40))}`;
    return (text.match(/"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g) ?? []).map((token) => {
        depth += Number(token === '{' || token === '[') - Number(token === '}' || token === ']');
        if (token === '}' || token === ']') return newLine() + token;
        return ['{', '[', ','].includes(token) ? token + newLine() : token === ':' ? ': ' : token;
    });
}
