// Loads the app and finds its functions, in either programming model.
'use strict';

const path = require('node:path');

const codeCache = require('./code-cache.cjs');
const { describe } = require('./core.cjs');
const { fromRetryOptions } = require('./data.cjs');

/** @typedef {import('./core.cjs').Core} Core */

const FILE_REQUESTS = ['FSReqPromise', 'FSReqCallback', 'CloseReq'];
const IMPORT_LIMIT_MS = 5000;
// Enough for an app that lists a folder and then requires its files, which is in time in Azure too.
const OTHER_READING_LIMIT_MS = 50;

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
    core.provide(() => v3Sdk && require(v3Sdk).setup());
    codeCache.enable();
    for (const file of flags.filter((flag) => !flag.startsWith('--'))) {
        try {
            await loadFile(file);
        } catch (error) {
            throw new Error(`${path.normalize(file)} does not load:\n${describe(error)}`, { cause: error });
        }
    }
    await finishImports();
}

/** An `import()` that nobody awaits may still register functions. Its only trace is the files that are being read. */
async function finishImports() {
    await new Promise(setImmediate);
    const began = Date.now();
    while (process.getActiveResourcesInfo().some((kind) => FILE_REQUESTS.includes(kind))) {
        const hasImported = /** @type {any} */ (process).moduleLoadList.includes('NativeModule internal/modules/esm/module_job');
        if (Date.now() - began > (hasImported ? IMPORT_LIMIT_MS : OTHER_READING_LIMIT_MS)) return;
        await new Promise((resolve) => setTimeout(resolve, 1));
    }
}

/**
 * The functions as the host wants them: those that the code registered, or else those of function.json files.
 * @param {Core} core
 * @param {{functions: any[], sdkTypes?: boolean}} start
 */
function declare(core, start) {
    if (core.functions.size === 0) return require('./v3.cjs').loadDeclared(core, start.functions, loadFile);
    return [...core.functions.values()].map(({ metadata }) => {
        const bindings = Object.entries(metadata.bindings).map(([name, binding]) => ({ ...binding, name }));
        const deferred = bindings.filter((binding) => binding.properties?.supportsDeferredBinding === 'true');
        if (deferred.length === 0 && bindings.some((binding) => binding.sdkBinding === true && binding.direction === 'in')) {
            core.warnAboutAzure(`Neither here nor in Azure does '${metadata.name}' get a client, because this version of @azure/functions ignores \`sdkBinding\`. Update that package.`);
        }
        if (deferred.length > 0) require('./sdk-types.cjs').tellWhereToSettle(deferred);
        const error = deferred.length > 0 ? require('./sdk-types.cjs').findFault(deferred, Boolean(start.sdkTypes)) : undefined;
        return { name: metadata.name, bindings, retry: fromRetryOptions(metadata.retryOptions), error };
    });
}

module.exports = { declare, finishImports, loadEntryPoints };
