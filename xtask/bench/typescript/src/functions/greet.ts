import { app, type HttpRequest, type HttpResponseInit } from '@azure/functions';

function greet(request: HttpRequest): HttpResponseInit {
    return { body: `Hello, ${request.query.get('name') ?? 'world'}!` };
}

app.http('greet', { handler: greet });
