// Loads the app and finds its functions, in either programming model.
'use strict';

const path = require('node:path');

const codeCache = require('./code-cache.cjs');
const { describe } = require('./core.cjs');
const { fromRetryOptions } = require('./data.cjs');

/** @typedef {import('./core.cjs').Core} Core */

const flags = process.argv.splice(2);
const v3Sdk = flags.find((flag) => flag.startsWith('--v3-sdk='))?.slice('--v3-sdk='.length);

/** @param {string} file */
async function loadFile(file) {
    const isModule = file.endsWith('.mjs') || (flags.includes('--module') && !file.endsWith('.cjs'));
    return isModule ? import(require('node:url').pathToFileURL(file).href) : require(path.resolve(file));
}

/**
 * Runs the files that `main` matches.
 * @param {Core} core
 */
async function loadEntryPoints(core) {
    core.provide();
    codeCache.enable();
    if (v3Sdk) require(v3Sdk).setup();
    for (const file of flags.filter((flag) => !flag.startsWith('--'))) {
        try {
            await loadFile(file);
        } catch (error) {
            throw new Error(`${path.normalize(file)} does not load:\n${describe(error)}`, { cause: error });
        }
    }
}

/**
 * The functions that the code registered, as the host wants them.
 * @param {Core} core
 */
function declare(core) {
    return [...core.functions.values()].map(({ metadata }) => ({
        name: metadata.name,
        bindings: Object.entries(metadata.bindings).map(([name, binding]) => ({ ...binding, name })),
        retry: fromRetryOptions(metadata.retryOptions),
    }));
}

/**
 * Loads the functions that the host found in function.json files. One that does not load fails alone.
 * @param {Core} core
 * @param {any[]} declarations
 */
async function loadDeclared(core, declarations) {
    for (const declaration of declarations) {
        const { name, directory, scriptFile, entryPoint } = declaration;
        /** @param {any} binding */
        const entry = (binding) => [binding.name, { ...binding, direction: String(binding.direction ?? 'in').toLowerCase() }];
        try {
            if (!core.model) throw 'function.json needs the v3 model, but package.json asks for v4 of @azure/functions.';
            const callback = findHandler(await loadFile(scriptFile), entryPoint);
            const bindings = Object.fromEntries(declaration.bindings.map(entry));
            core.functions.set(name, { metadata: { name, functionId: name, directory, scriptFile, entryPoint, bindings }, callback });
        } catch (error) {
            declaration.error = typeof error === 'string' ? error : describe(error);
        }
    }
    return declarations;
}

/**
 * @param {any} exported
 * @param {string | null} entryPoint
 * @returns {Function}
 */
function findHandler(exported, entryPoint) {
    if (typeof exported === 'function' && !exported[entryPoint ?? '']) return exported;
    const names = Object.keys(exported ?? {});
    const handler = exported?.[entryPoint ?? (names.length === 1 ? names[0] : (['run', 'index', 'default'].find((name) => names.includes(name)) ?? ''))];
    if (typeof handler !== 'function') {
        throw entryPoint ? `its script exports no function named '${entryPoint}'.` : 'its script must export one function, or `entryPoint` must name one.';
    }
    return handler.bind(exported);
}

module.exports = { declare, loadDeclared, loadEntryPoints };
