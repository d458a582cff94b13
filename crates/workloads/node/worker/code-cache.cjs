// Compiles the SDK with the worker's shortcuts in it, and keeps V8's bytecode, since compiling is a tenth of a start.
// Node has no cache of its own before 22.
'use strict';

const fs = require('node:fs');
const Module = require('node:module');
const path = require('node:path');
const vm = require('node:vm');

const lazyRequest = require('./lazy-request.cjs');
const privateFields = require('./private-fields.cjs');

const SDK_BUNDLE = /@azure[\\/]functions(-extensions-base)?[\\/]dist[\\/]azure-functions[\w-]*\.js$/;
// By then a first call has usually compiled what calls need, which the cache takes in.
const SAVE_AFTER_MS = 1000;

function enable() {
    const loaders = /** @type {any} */ (Module)._extensions;
    const loadScript = loaders['.js'];
    /** @type {(module: Module, file: string) => void} */
    loaders['.js'] = (module, file) => (SDK_BUNDLE.test(file) ? loadCached(module, file) : loadScript(module, file));
}

/**
 * @param {Module} module
 * @param {string} file
 */
function loadCached(module, file) {
    // V8 compares only the source's length, so the name must tell versions apart.
    const { ino, size, ctimeMs } = fs.statSync(file);
    const cache = path.join(__dirname, 'cache', `${process.version}-${ino}-${size}-${ctimeMs}`);
    const cachedData = fs.existsSync(cache) ? fs.readFileSync(cache) : undefined;
    const source = fs.readFileSync(file, 'utf8');
    const parameters = `exports, require, module, __filename, __dirname${lazyRequest.suits(source) ? ', Request' : ''}`;
    const script = new vm.Script(`(function (${parameters}) { ${privateFields.makeReal(source)}\n});`, { filename: file, cachedData });
    script.runInThisContext().call(module.exports, module.exports, Module.createRequire(file), module, file, path.dirname(file), lazyRequest.LazyRequest);
    if (!cachedData || script.cachedDataRejected) setTimeout(save, SAVE_AFTER_MS, script, cache).unref();
}

/**
 * @param {vm.Script} script
 * @param {string} cache
 */
function save(script, cache) {
    try {
        fs.mkdirSync(path.dirname(cache), { recursive: true });
        fs.writeFileSync(`${cache}.${process.pid}`, script.createCachedData(), { flush: true });
        fs.renameSync(`${cache}.${process.pid}`, cache);
    } catch {
        // Without it, the next start is only slower.
    }
}

module.exports = { enable };
