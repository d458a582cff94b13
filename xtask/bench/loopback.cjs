// functions-framework has no flag for its address, so this preload keeps it on loopback.

const { prototype } = require('node:net').Server;

prototype.listen = new Proxy(prototype.listen, {
    apply: (listen, server, [port, ...rest]) => Reflect.apply(listen, server, [Number(port), '127.0.0.1', ...rest]),
});
