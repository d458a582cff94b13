// Loaded into each Node process of an install. It ends the one that would download Core Tools v4.
'use strict';

if (process.env.npm_package_name === 'azure-functions-core-tools' && process.env.npm_lifecycle_event?.endsWith('install')) {
    process.exit(0);
}
