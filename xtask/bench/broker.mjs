// Measures the local broker alone, with a plain AMQP client: node broker.mjs PORT.
// It prints the messages sent in a second, those received in a second, and the median delay in milliseconds.
import { once } from 'node:events';
import rhea from 'rhea';

const COUNT = 50_000;
const body = rhea.message.data_section(Buffer.alloc(200));
const options = {
    host: '127.0.0.1',
    port: Number(process.argv[2]),
    reconnect: false,
    tcp_no_delay: true,
};
const connection = rhea.connect(options);

/**
 * How many times a second a link raises an event, over COUNT of them.
 * @param {import("node:events").EventEmitter} link
 * @param {string} event
 * @returns {Promise<number>}
 */
function rate(link, event) {
    const began = performance.now();
    let seen = 0;
    return new Promise((resolve) =>
        link.on(event, () => ++seen === COUNT && resolve((COUNT * 1000) / (performance.now() - began))),
    );
}

const sender = connection.open_sender('bench');
let left = COUNT;
sender.on('sendable', () => {
    for (; left > 0 && sender.sendable(); left--) sender.send({ body });
});
const sent = await rate(sender, 'accepted');
const receiver = connection.open_receiver({ source: 'bench', credit_window: 500 });
const received = await rate(receiver, 'message');

const delays = [];
for (let round = 0; round < 201; round++) {
    await new Promise((resolve) => setTimeout(resolve, 5));
    const began = performance.now();
    sender.send({ body });
    await once(receiver, 'message');
    delays.push(performance.now() - began);
}
console.log([sent, received, delays.sort((a, b) => a - b)[100]].join(' '));
connection.close();
