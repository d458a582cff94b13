const { app } = require('@azure/functions');

app.http('echo', {
    route: 'echo/{id}',
    handler: async (request, context) => {
        context.warn(`hunter2 and half of ${'🎉'.slice(0, 1)}`);
        const seen = { id: request.params.id, query: request.query.get('q'), url: request.url, body: await request.json() };
        return { status: 202, jsonBody: seen, cookies: [{ name: 'a', value: 'b', sameSite: 'None', secure: true }] };
    },
});
app.http('bytes', { handler: async (request) => ({ body: await request.arrayBuffer() }) });
app.http('count', {
    handler: async (request) => {
        let length = 0;
        for await (const chunk of request.body) length += chunk.length;
        return { body: String(length) };
    },
});
app.http('hooked', { handler: () => ({ body: 'replaced by a hook' }) });
app.http('nothing', { handler: () => undefined });
app.http('fail', { handler: () => Promise.reject(new Error('on purpose')) });
app.http('uncaught', { handler: () => new Promise(() => setImmediate(() => JSON.parse('{'))) });
