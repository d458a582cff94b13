// SDK-type bindings: the host names a resource, and an extension package makes an Azure SDK's client for it.
'use strict';

const Module = require('node:module');

const SDK_FILE = /@azure[\\/]functions[\\/]dist[\\/]azure-functions\.js$/;
const LENGTH_FLAG = '--functions-grpc-max-message-length';
const BLOB = { source: 'AzureStorageBlobs', name: '@azure/functions-extensions-blob' };
/** @type {Record<string, {source: string, name: string} | undefined>} */
const EXTENSIONS = {
    blob: BLOB,
    blobTrigger: BLOB,
    serviceBusTrigger: { source: 'AzureServiceBusReceivedMessage', name: '@azure/functions-extensions-servicebus' },
};

/**
 * Why a function with these SDK-type bindings cannot run, if it cannot.
 * @param {{type: string}[]} bindings
 * @param {boolean} hostHasThem
 */
function findFault(bindings, hostHasThem) {
    if (!hostHasThem) return 'it has `sdkBinding: true`, which this host is too old for. Run `func workload update host`.';
    const missing = bindings.map(({ type }) => EXTENSIONS[type]).find((extension) => extension && lacksFactory(extension.source));
    return missing && `it has \`sdkBinding: true\`, but nothing makes its client. Install \`${missing.name}\`, and import it in the function's file. If you have, make \`npm ls @azure/functions-extensions-base\` show one version.`;
}

/**
 * The Service Bus package settles messages over gRPC, and reads the host's address from the arguments of Azure's worker.
 * @param {{type: string}[]} bindings
 */
function tellWhereToSettle(bindings) {
    const port = process.env.FUNC_WORKER_GRPC_PORT;
    if (port && bindings.some(({ type }) => type === 'serviceBusTrigger') && !process.argv.includes(LENGTH_FLAG)) {
        process.argv.push('--host', '127.0.0.1', '--port', port, LENGTH_FLAG, String(2 ** 31 - 1));
    }
}

/**
 * An SDK that is part of a bundle cannot be asked. It reports a missing factory itself, at the first call.
 * @param {string} source
 */
function lacksFactory(source) {
    const sdks = Object.keys(require.cache).filter((file) => SDK_FILE.test(file));
    /** @param {string} sdk */
    const lacks = (sdk) => {
        try {
            return !Module.createRequire(sdk)('@azure/functions-extensions-base').ResourceFactoryResolver.getInstance().hasResourceFactory(source);
        } catch {
            return false;
        }
    };
    return sdks.length > 0 && sdks.every(lacks);
}

module.exports = { findFault, tellWhereToSettle };
