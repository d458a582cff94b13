// The example app's function on `node:http` alone, which no host can beat.

const port = Number(process.argv.at(-1));

require('node:http')
    .createServer((request, response) => {
        const name = new URL(request.url ?? '/', 'http://localhost').searchParams.get('name');
        response.setHeader('Content-Type', 'text/plain;charset=UTF-8').end(`Hello, ${name ?? 'world'}!`);
    })
    .listen(port, '127.0.0.1');
