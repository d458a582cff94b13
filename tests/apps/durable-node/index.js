const fs = require('node:fs');
const { app } = require('@azure/functions');
const df = require('durable-functions');

const counter = (key) => new df.EntityId('Counter', key);
const later = (context, milliseconds) => new Date(context.df.currentUtcDateTime.getTime() + milliseconds);
const tries = new Map();

df.app.activity('echo', { handler: (input) => input });
df.app.activity('double', { handler: (number) => number * 2 });
df.app.activity('large', { handler: (size) => 'x'.repeat(size) });
df.app.activity('slow', { handler: (number) => new Promise((resolve) => setTimeout(resolve, number * 20, number)) });
df.app.activity('flaky', {
    handler: ({ key, failures }) => {
        tries.set(key, (tries.get(key) ?? 0) + 1);
        if (tries.get(key) <= failures) throw new Error(`try ${tries.get(key)} of ${key}`);
        return key;
    },
});
df.app.activity('fragile', {
    handler: () => {
        if (!fs.existsSync('../mended')) throw new Error('not mended');
        return 'mended';
    },
});

df.app.orchestration('values', function* (context) {
    const results = [];
    for (const value of ['text', '5', 5, 1.5, true, [1, 'a'], { a: { b: 'Zoë' } }, null]) results.push(yield context.df.callActivity('echo', value));
    return results;
});

df.app.orchestration('fan', function* (context) {
    const numbers = Array.from({ length: context.df.getInput().count }, (_, number) => number);
    const doubled = yield context.df.Task.all(numbers.map((number) => context.df.callActivity('double', number)));
    return doubled.reduce((sum, number, position) => sum + number * position, 0);
});

df.app.orchestration('status', function* (context) {
    context.df.setCustomStatus(yield context.df.callActivity('large', context.df.getInput()));
});

df.app.orchestration('hoard', function* (context) {
    yield context.df.Task.all(Array.from({ length: 6 }, () => context.df.callActivity('large', 3 << 20)));
    yield context.df.callActivity('double', 1);
});

df.app.orchestration('retries', function* (context) {
    const call = (key, failures) => context.df.callActivityWithRetry('flaky', new df.RetryOptions(5, 3), { key, failures });
    const results = yield context.df.Task.all([call('a', 2), call('b', 0), call('c', 1)]);
    try {
        yield call('d', 3);
    } catch (error) {
        results.push(error.message.split('\n')[0].trim());
    }
    return [...results, yield context.df.callActivity('double', 4)];
});

df.app.orchestration('race', function* (context) {
    let tasks = [3, 1, 2].map((number) => context.df.callActivity('slow', number));
    let sum = 0;
    while (tasks.length > 0) {
        const winner = tasks.find((task) => task.isCompleted) ?? (yield context.df.Task.any(tasks));
        sum += winner.result;
        tasks = tasks.filter((task) => task !== winner);
    }
    const result = [sum, yield context.df.callActivity('double', 50)];
    if (context.df.getInput()?.throws) throw new Error(`after ${result}`);
    return result;
});

df.app.orchestration('approval', function* (context) {
    const began = context.df.currentUtcDateTime;
    const timer = context.df.createTimer(later(context, 400 * 86_400_000));
    const answer = context.df.waitForExternalEvent('answer');
    context.df.setCustomStatus('waiting');
    if ((yield context.df.Task.any([timer, answer])) === timer) return Math.round((context.df.currentUtcDateTime - began) / 86_400_000);
    timer.cancel();
    return answer.result;
});

df.app.orchestration('events', function* (context) {
    yield context.df.waitForExternalEvent('go');
    return [yield context.df.waitForExternalEvent('item'), yield context.df.waitForExternalEvent('item')];
});

df.app.orchestration('countdown', function* (context) {
    const { left } = context.df.getInput();
    yield context.df.createTimer(later(context, 5));
    if (left === 0) return 'lift-off';
    context.df.continueAsNew({ left: left - 1 });
});

df.app.orchestration('family', function* (context) {
    const { child, input } = context.df.getInput();
    return [yield context.df.callSubOrchestrator('fan', { count: 3 }), yield context.df.callSubOrchestrator(child, input)];
});

df.app.orchestration('call', function* (context) {
    const { name, input, times = 1 } = context.df.getInput();
    let result;
    for (let count = 0; count < times; count++) result = yield context.df.callActivity(name, input);
    return result;
});

df.app.orchestration('fetch', function* (context) {
    const response = yield context.df.callHttp({ method: 'POST', url: context.df.getInput().url, body: 'ping', headers: { 'x-functions-key': 'secret' } });
    return [response.statusCode, response.content, yield context.df.callActivity('double', 1)];
});

df.app.orchestration('tally', function* (context) {
    context.df.signalEntity(counter('tally'), 'add', 2);
    yield context.df.callEntity(counter('tally'), 'add', 3);
    try {
        yield context.df.callEntity(counter('tally'), 'fail');
    } catch (error) {
        return [yield context.df.callEntity(counter('tally'), 'get'), error.message];
    }
});

df.app.orchestration('transfer', function* (context) {
    const { from, to } = context.df.getInput();
    const lock = yield context.df.lock(counter(from), counter(to));
    yield context.df.callEntity(counter(from), 'set', (yield context.df.callEntity(counter(from), 'get')) - 1);
    yield context.df.callEntity(counter(to), 'set', (yield context.df.callEntity(counter(to), 'get')) + 2);
    if (from === 'a') lock.release();
    return yield context.df.callActivity('double', 1);
});

df.app.entity('Counter', (context) => {
    const [value, input] = [context.df.getState(() => 0), context.df.getInput()];
    const operations = {
        add: () => context.df.setState(value + input),
        set: () => context.df.setState(input),
        get: () => context.df.return(value),
        pass: () => context.df.signalEntity(counter('passed'), 'add', value),
        delete: () => context.df.destructOnExit(),
    };
    if (context.df.operationName === 'fail') throw 'refused';
    operations[context.df.operationName]();
});

app.http('client', {
    extraInputs: [df.input.durableClient()],
    handler: async (request, context) => {
        const client = df.getClient(context);
        const id = await client.startNew('approval', { instanceId: 'by client' });
        await client.suspend(id, 'wait');
        const statuses = [(await client.getStatus(id)).runtimeStatus];
        await client.resume(id, 'go on');
        await client.terminate(id, 'enough');
        statuses.push((await client.getStatus(id)).output, (await client.getStatusBy({ runtimeStatus: ['Terminated'] })).length);
        return { jsonBody: [...statuses, (await client.purgeInstanceHistory(id)).instancesDeleted] };
    },
});
