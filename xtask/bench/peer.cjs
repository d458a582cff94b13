// The example app's function, for functions-framework.

/** @type {(request: {query: {name?: string}}, response: {send(body: string): void}) => void} */
exports.greet = (request, response) => response.send(`Hello, ${request.query.name ?? 'world'}!`);
