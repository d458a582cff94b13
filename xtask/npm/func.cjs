#!/usr/bin/env node
// The `func` command of the npm package. It runs the executable of this platform's package as if it had been started itself.
'use strict';

const { spawn } = require('node:child_process');
const { constants } = require('node:os');
const { isatty } = require('node:tty');

const IS_WINDOWS = process.platform === 'win32';
const PACKAGE = `func-local-${process.platform}-${process.arch}`;

/**
 * @param {string} problem
 * @returns {never}
 */
function fail(problem) {
    console.error(`error: ${problem}`);
    console.error(`hint: Install func-local again, with ${PACKAGE} of the same version and without \`--omit=optional\``);
    process.exit(1);
}

function findExecutable() {
    let executable;
    try {
        executable = require.resolve(`${PACKAGE}/bin/func${IS_WINDOWS ? '.exe' : ''}`);
    } catch {
        fail(`the package ${PACKAGE}, which holds the executables for this machine, is not installed`);
    }
    const [wanted, found] = ['.', PACKAGE].map((name) => require(`${name}/package.json`).version);
    return wanted === found ? executable : fail(`func-local is version ${wanted}, but ${PACKAGE} is ${found}`);
}

/**
 * Nothing in this process runs when it is killed outright, so a shell waits for its pipe to close, and then stops `func`.
 * Windows needs none, since Node there takes its children along.
 * @param {number} pid
 */
function startGuard(pid) {
    const script = 'read -r _; kill -TERM "$0"';
    return spawn('/bin/sh', ['-c', script, String(pid)], { stdio: ['pipe', 'ignore', 'ignore'], detached: true }).on(
        'error',
        () => {},
    );
}

/**
 * A second signal tells `func` to stop at once, so each must reach it just once. A terminal sends its own to both
 * processes. Without one, `func` gets a process group of its own, and hears only what is passed on.
 * @param {string} executable
 * @param {string[]} args
 */
function runAsChild(executable, args) {
    const sharesTerminal = IS_WINDOWS || [0, 1, 2].some(isatty);
    /** @type {NodeJS.Signals[]} */
    const signals = IS_WINDOWS ? ['SIGINT', 'SIGBREAK', 'SIGHUP'] : ['SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGTERM'];
    for (const signal of signals) {
        process.on(signal, () => (!sharesTerminal || signal === 'SIGTERM') && child.kill(signal));
    }
    const child = spawn(executable, args, { stdio: 'inherit', detached: !sharesTerminal });
    const guard = IS_WINDOWS || !child.pid ? undefined : startGuard(child.pid);
    child.on('error', (error) => fail(`cannot start ${executable}: ${error.message}`));
    child.on('exit', (code, signal) => {
        guard?.kill('SIGKILL');
        process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1);
    });
}

const executable = findExecutable();
const args = process.argv.slice(2);
// From 22.15, Node can become the program, and then there is nothing to pass on.
const { execve } = /** @type {{execve?: (file: string, args: string[], env: object) => never}} */ (process);
if (execve && !IS_WINDOWS) execve(executable, [executable, ...args], process.env);
else runAsChild(executable, args);
