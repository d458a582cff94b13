// A workload with no code of func's: the framing is that of the Language Server Protocol.

const rpc = require('vscode-jsonrpc/node');

const cli = rpc.createMessageConnection(process.stdin, process.stdout);
const greet = {
    name: 'greet',
    description: 'Say hello',
    options: [{ name: 'name', type: 'string', positional: true, default: 'world' }],
};

cli.onRequest('initialize', () => ({ protocolVersion: 1, name: 'greet', capabilities: { commands: [greet] } }));
cli.onRequest('command/run', async (/** @type {{options: {name: string}}} */ { options }) => {
    await cli.sendNotification('output', { stream: 'stdout', text: `Hello, ${options.name}!\n` });
    return { exitCode: 0 };
});
cli.onRequest('shutdown', () => null);
cli.onClose(() => process.exit(0));
cli.listen();
