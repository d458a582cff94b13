// The SDK is compiled for a JavaScript without private fields, so it keeps each in a `WeakMap`. A call adds a dozen
// entries, which with their collection take a third of its time. Real private fields do the same work.
'use strict';

/** What TypeScript writes for a private field, and for the brand of a class with private methods. */
const STORE = /(?<=\b_[A-Z]\w+_\w+ = )new Weak(Map|Set)\(\)/g;

/** Each use has a class of its own, which V8 optimises apart. It is on one line, so that the SDK's lines keep their numbers. */
const FIELD = `(class Field extends class { constructor(owner) { return owner; } } {
    #value;
    static store = {
        has: (owner) => Object(owner) === owner && #value in owner,
        add: (owner) => void (#value in owner || new Field(owner)),
        get: (owner) => owner.#value,
        set: (owner, value) => void ((#value in owner ? owner : new Field(owner)).#value = value),
    };
}).store`.replaceAll('\n', '');

/** @param {string} source */
function makeReal(source) {
    return source.replace(STORE, FIELD);
}

module.exports = { makeReal };
