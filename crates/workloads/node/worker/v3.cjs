// The function.json model: finding each handler, and noticing what only works here.
'use strict';

const { describe } = require('./core.cjs');

/** @typedef {import('./core.cjs').Core} Core */

/**
 * Loads the functions that the host found in function.json files. One that does not load fails alone.
 * @param {Core} core
 * @param {any[]} declarations
 * @param {(file: string) => Promise<any>} loadFile
 */
async function loadDeclared(core, declarations, loadFile) {
    for (const declaration of declarations) {
        const { name, directory, scriptFile, entryPoint } = declaration;
        /** @param {any} binding */
        const entry = (binding) => [binding.name, { ...binding, direction: String(binding.direction ?? 'in').toLowerCase() }];
        try {
            if (!core.model) throw 'function.json needs version 3 of @azure/functions, which could not be fetched. Start again once npm can reach its registry.';
            const exported = await loadFile(scriptFile);
            const handler = findHandler(exported, entryPoint);
            const bindings = Object.fromEntries(declaration.bindings.map(entry));
            const callback = handler === exported ? handler : handler.bind(exported);
            core.functions.set(name, { metadata: { name, functionId: name, directory, scriptFile, entryPoint, bindings }, callback });
            if (bindings.$return?.type === 'http' && onlySetsResponse(handler)) core.warnAboutAzure(droppedResponse(name));
            if (!entryPoint && typeof exported === 'object' && Object.keys(exported).length > 1 && !exported.run && !exported.index) {
                core.warnAboutAzure(`In Azure '${name}' will not load, because its script has more exports than the default one. Add "entryPoint": "default" to its function.json.`);
            }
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
    return handler;
}

/**
 * Whether the source plainly uses `context.res` and gives back no value. What this misses is seen during a call.
 * @param {Function} handler
 */
function onlySetsResponse(handler) {
    // TypeScript wraps an async function in `__awaiter` for old targets.
    const source = Function.prototype.toString.call(handler).replace(/\/\*[^]*?\*\/|(?<=^|\s)\/\/.*|return __awaiter/gm, '');
    const givesValue = /\breturn\b[ \t]*[^\s;}]|\bdone\s*\([^)]*,|^[^{]*=>\s*[^\s{]/;
    return /\.res\s*(=[^=]|\.)/.test(source) && !givesValue.test(source);
}

/** @param {string} name */
function droppedResponse(name) {
    return `In Azure the response of '${name}' is dropped, because its HTTP output is named \`$return\` and it only sets \`context.res\`. Name that output \`res\` in function.json, or return the response.`;
}

/**
 * Azure fills `$return` only from the return value, though the SDK also lists it among the outputs.
 * @param {Core} core
 * @param {string} name
 * @param {any} response
 */
function checkReturn(core, name, response) {
    const data = response.outputData.find((/** @type {any} */ output) => output.name === '$return')?.data;
    if (!data || response.returnValue) return;
    if (!data.http) {
        core.warnAboutAzure(`In Azure the \`$return\` output of '${name}' is dropped, because it is set in \`context.bindings\`. Return the value, or give the output another name.`);
    } else if (data.http.statusCode || Object.keys(data.http.headers ?? {}).length > 0 || Object.values(data.http.body).some(Boolean)) {
        core.warnAboutAzure(droppedResponse(name));
    }
}

module.exports = { checkReturn, loadDeclared };
