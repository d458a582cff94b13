const { app } = require('@azure/functions');

app.http('greet', {
    handler: (request) => ({ body: `Hello, ${request.query.get('name') ?? 'world'}!` }),
});
