// A function that starts a process of its own, and a hook that shows whether the worker was stopped politely.
const { spawn } = require('node:child_process');
const { writeFileSync } = require('node:fs');
const { app } = require('@azure/functions');

app.http('spawn', {
    handler: () => {
        // The folder in its arguments is how the process is found again.
        spawn(process.execPath, ['-e', 'setTimeout(() => {}, 600_000)', __dirname], { stdio: 'ignore', detached: true });
        return { body: 'spawned' };
    },
});

app.hook.appTerminate(() => writeFileSync('../terminated', ''));
