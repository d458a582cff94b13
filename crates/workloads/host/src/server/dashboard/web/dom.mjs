// Builds elements, and brings the page in line with them. A string only ever becomes a text node or an attribute.

/**
 * @typedef {Node | string | number | false | null | undefined} Child
 * @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes
 */

const SVG_TAGS = new Set(['svg', 'path']);
const HANDLERS = /** @type {const} */ (['onclick', 'oninput', 'onkeydown', 'onsubmit']);

/**
 * A `key` attribute says which element of the last drawing this one continues.
 * @param {string} selector A tag with any classes, as in `p.note`.
 * @param {Attributes} [attributes]
 * @param {...(Child | Child[])} children
 * @returns {HTMLElement | SVGElement}
 */
export function h(selector, attributes = {}, ...children) {
    const [tag, ...classes] = selector.split('.');
    const element = SVG_TAGS.has(tag) ? document.createElementNS('http://www.w3.org/2000/svg', tag) : document.createElement(tag);
    element.classList.add(...classes.filter(Boolean));
    for (const [name, value] of Object.entries(attributes)) {
        if (typeof value === 'function') Object.assign(element, { [name]: value });
        else if (value !== false && value != null) set(element, name === 'key' ? 'data-key' : name, value === true ? '' : String(value));
    }
    element.append(...nodes(children.flat()));
    return element;
}

/**
 * Changes only what differs, so that focus, selection, scrolling and typed text all stay.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function patch(parent, children) {
    const wanted = nodes(children);
    const wantedKeys = new Set(wanted.map(keyOf));
    const keyed = new Map();
    for (const old of [...parent.children].filter(keyOf)) {
        if (wantedKeys.has(keyOf(old))) keyed.set(keyOf(old), old);
        else old.replaceWith('');
    }
    let cursor = parent.firstChild;
    for (const next of wanted) {
        const old = keyed.get(keyOf(next)) ?? (cursor && !keyOf(cursor) ? cursor : null);
        keyed.delete(keyOf(next));
        const isSame = old?.nodeName === next.nodeName && keyOf(old) === keyOf(next);
        // Moving an element would take its focus, so the text nodes before it give way.
        while (isSame && cursor !== old && cursor instanceof Text) cursor = removeAndStep(cursor);
        if (old && old === cursor) cursor = old.nextSibling;
        else if (isSame) parent.insertBefore(old, cursor);
        if (isSame) update(old, next);
        else if (old) old.replaceWith(next);
        else parent.insertBefore(next, cursor);
    }
    while (cursor) cursor = removeAndStep(cursor);
}

/** @param {ChildNode} node */
function removeAndStep(node) {
    const following = node.nextSibling;
    node.remove();
    return following;
}

/**
 * A child that is left out still takes a place, so that its siblings keep theirs.
 * @param {Child[]} children
 */
function nodes(children) {
    return children.map((child) => (child instanceof Node ? child : new Text(child === false || child == null ? '' : String(child))));
}

/** @param {Node} node */
function keyOf(node) {
    return node instanceof Element ? node.getAttribute('data-key') : null;
}

/**
 * @param {Node} old
 * @param {Node} next
 */
function update(old, next) {
    if (!(old instanceof HTMLElement || old instanceof SVGElement) || !(next instanceof HTMLElement || next instanceof SVGElement)) {
        if (old.nodeValue !== next.nodeValue) old.nodeValue = next.nodeValue;
        return;
    }
    // Whether a section is open is the reader's choice.
    for (const name of [...old.getAttributeNames(), ...next.getAttributeNames()].filter((own) => own !== 'open')) {
        const value = next.getAttribute(name);
        if (value === null) old.removeAttribute(name);
        else if (value !== old.getAttribute(name)) set(old, name, value);
    }
    for (const name of HANDLERS) Object.assign(old, { [name]: next[name] });
    patch(old, [...next.childNodes]);
}

/**
 * @param {HTMLElement | SVGElement} element
 * @param {string} name
 * @param {string} value
 */
function set(element, name, value) {
    // The content security policy refuses a style attribute.
    if (name === 'style') element.style.cssText = value;
    else element.setAttribute(name, value);
}

/** @param {string} selector */
export function focus(selector) {
    /** @type {HTMLElement | null} */ (document.querySelector(selector))?.focus();
}
